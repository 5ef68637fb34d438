"""The replication study: designs, methods, records and exhibits. Run it through Snakemake."""
