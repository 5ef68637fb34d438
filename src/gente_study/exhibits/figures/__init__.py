"""Figures. Each reads records, fits nothing and returns a matplotlib figure."""
