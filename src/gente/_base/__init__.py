"""Errors, whole-file writes, the archive, and the shared look of figures and pages."""
