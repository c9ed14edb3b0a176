from ktarma.pipeline.jobs.cell_outlook import gather_outlook
from ktarma.pipeline.snakemake.job import run

run(snakemake, gather_outlook)
