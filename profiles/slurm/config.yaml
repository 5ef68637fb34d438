# snakemake --profile profiles/slurm
# Add your site's account and partition: --default-resources slurm_account=A slurm_partition=P
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
