"""Patterns in the data that invite a type I error. `_analysis/notices` puts them into words."""
