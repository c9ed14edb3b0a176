from ktarma.pipeline.jobs.runs import store_runs
from ktarma.pipeline.snakemake.job import run

run(snakemake, store_runs)
