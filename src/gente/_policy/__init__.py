"""Treatment rules: their search, their value, their sentences and their stored form."""
