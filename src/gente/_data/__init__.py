"""From a file to typed columns, and from those to their roles in a fit."""
