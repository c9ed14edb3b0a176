from ktarma.pipeline.jobs.verify import verify
from ktarma.pipeline.snakemake.job import run

run(snakemake, verify)
