"""Fits of a treatment that is more than two arms: several, a dose, or one with an instrument."""
