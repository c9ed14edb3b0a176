from ktarma.pipeline.jobs.select import select_model
from ktarma.pipeline.snakemake.job import run

run(snakemake, select_model)
