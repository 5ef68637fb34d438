"""Before the fit: a file for each pattern in the data, and for what gente then does or asks."""
