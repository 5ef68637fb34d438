"""From typed columns to their roles in a fit."""
