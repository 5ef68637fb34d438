"""The questions that can be asked of a fit, as tables; the notices; and the whole analysis."""
