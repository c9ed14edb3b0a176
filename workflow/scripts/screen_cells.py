from ktarma.pipeline.jobs.grid import screen_cells
from ktarma.pipeline.snakemake.job import run

run(snakemake, screen_cells)
