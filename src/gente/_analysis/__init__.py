"""The questions that can be asked of a fit, as tables, and the whole analysis."""
