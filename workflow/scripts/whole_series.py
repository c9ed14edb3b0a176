from ktarma.pipeline.jobs.series import whole_series
from ktarma.pipeline.snakemake.job import run

run(snakemake, whole_series)
