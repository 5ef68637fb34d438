"""From a config to jobs, and from jobs to records. The Snakefile imports no torch or EconML."""
