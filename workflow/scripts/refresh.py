from ktarma.pipeline.jobs.acquire import refresh_all
from ktarma.pipeline.snakemake.job import run

run(snakemake, refresh_all, settings=snakemake.config)
