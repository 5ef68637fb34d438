"""A dose: a treatment that is a quantity."""
