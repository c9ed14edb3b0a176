from ktarma.pipeline.jobs.grid import grid_piece
from ktarma.pipeline.snakemake.job import run

run(snakemake, grid_piece)
