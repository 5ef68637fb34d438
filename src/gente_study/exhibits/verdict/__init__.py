"""Published means and claims against the records, and the checks of the reference run."""
