"""The model file and pickles. docs/formats.md describes them; tests/fixtures has every version."""
