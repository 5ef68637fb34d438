"""The Stefan–Boltzmann application."""
