from ktarma.pipeline.jobs.outlook import issue_zones
from ktarma.pipeline.snakemake.job import run

run(snakemake, issue_zones)
