# Snakemake applies this whatever --profile says, so cores and resources stay out of it.
rerun-incomplete: true
show-failed-logs: true
# The jobs are alike, so an optimal schedule gains nothing for its solver's time.
scheduler: greedy
# A result's stamp says whether it is current, and the workflow holds a lock of its own.
rerun-triggers: mtime
nolock: true
