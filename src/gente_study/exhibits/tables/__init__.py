"""Tables. Each reads records and fits nothing."""
