"""Batched layers and their optimiser."""
