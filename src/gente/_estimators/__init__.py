"""The public classes: they check the input, call a learner, and pass its rows to inference."""
