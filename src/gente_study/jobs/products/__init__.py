"""The functions behind tasks: each fits something and returns a table."""
