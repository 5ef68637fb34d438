"""Arrays in, fitted models out, behind the one protocol of `protocol`. They know no DataFrame."""
