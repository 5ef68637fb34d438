"""Outcomes that are missing: the model of who is seen, the bounds, and the report's words."""
