from ktarma.report.cell_figures import draw_cells
from ktarma.study.job import run

run(snakemake, draw_cells)
