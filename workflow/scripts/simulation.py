from ktarma.pipeline.jobs.simulate import tabulate
from ktarma.pipeline.snakemake.job import run

run(snakemake, tabulate)
