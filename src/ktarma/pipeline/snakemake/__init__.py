"""What is tied to Snakemake: calling a job, reruns, and clusters."""
