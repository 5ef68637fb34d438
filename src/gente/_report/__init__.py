"""Assemble an analysis from its kind's sections, as a summary, a page and summary.json."""
