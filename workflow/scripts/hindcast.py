from ktarma.pipeline.jobs.hindcast import hindcast_years
from ktarma.pipeline.snakemake.job import run

run(snakemake, hindcast_years)
