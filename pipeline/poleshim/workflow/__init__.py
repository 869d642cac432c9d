"""What runs the studies under Snakemake: their plans, the stages, and what a run shows."""
