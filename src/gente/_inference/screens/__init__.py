"""Patterns in the data that invite a false finding. They are found here, and worded elsewhere."""
