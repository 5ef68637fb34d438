"""Studies that are drawn at random, by crossing factors, so that none of them is made tidy."""
