"""A confounded treatment, with a binary instrument that is as good as random."""
