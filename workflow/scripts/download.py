from ktarma.pipeline.jobs.acquire import download_one
from ktarma.pipeline.snakemake.job import run

run(snakemake, download_one, settings=snakemake.config)
