"""The model file. docs/formats.md is its schema; tests/fixtures has a file of every version."""
