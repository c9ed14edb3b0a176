from ktarma.pipeline.jobs.zones import count_chunks
from ktarma.pipeline.snakemake.job import run

run(snakemake, count_chunks)
