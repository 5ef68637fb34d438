"""Simulation designs as small parts that a cell names: effect, assignment and noise."""
