"""The stellar analysis. It has one catalogue and no known truth, so it has jobs of its own."""
