"""The questions that can be asked of any fit, as tables."""
