"""Designs: each takes a random generator and a number of rows, and returns data and the truth."""
