"""R for the study's methods: installing it, and calling it through rpy2."""
