from ktarma.pipeline.jobs.series import training_series
from ktarma.pipeline.snakemake.job import run

run(snakemake, training_series)
