from ktarma.pipeline.jobs.zones import make_zones
from ktarma.pipeline.snakemake.job import run

run(snakemake, make_zones)
