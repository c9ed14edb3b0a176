from ktarma.pipeline.jobs.score import compare_models
from ktarma.pipeline.snakemake.job import run

run(snakemake, compare_models)
