from ktarma.pipeline.jobs.zones import count_zones
from ktarma.pipeline.snakemake.job import run

run(snakemake, count_zones)
