from ktarma.data.quality import screen_cells
from ktarma.study.job import run

run(snakemake, screen_cells)
