"""The public classes: their signatures and docstrings. They check arguments and pass them on."""
