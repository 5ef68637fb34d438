"""From a user's file to typed columns, with one module for each format."""
