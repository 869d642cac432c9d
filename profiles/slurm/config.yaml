# poleshim run -- --workflow-profile slurm      It needs snakemake-executor-plugin-slurm.
# Meshing and solving go to Slurm. The short stages after them run where the command was given.
executor: slurm
jobs: 100

# Eight batches of solves make one Slurm job, which runs them on up to two cores.
group-components:
  solves: 8
cores: 2

# For each batch; a group asks for the sum. Add slurm_partition and slurm_account if your site
# has no defaults.
default-resources:
  mem_mb: 1500
  runtime: 30

# A shared file system may show a job's files late.
latency-wait: 60
keep-going: true
rerun-incomplete: true
nolock: true
scheduler: greedy
