"""`gente fit` and `gente predict`: from a file to effects, checks and a report."""
