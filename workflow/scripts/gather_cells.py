from ktarma.pipeline.jobs.paper_cells import gather_cells
from ktarma.pipeline.snakemake.job import run

run(snakemake, gather_cells)
