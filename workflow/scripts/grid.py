from ktarma.data.gridding import grid_piece
from ktarma.study.job import run

run(snakemake, grid_piece)
