"""The config, the plan of jobs, running one, and its records and provenance."""
