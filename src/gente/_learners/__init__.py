"""Arrays in, fitted laws out. The learners know no DataFrame, nor each other."""
