"""What every kind of treatment has: its rows, its fit and its contrasts."""
