from ktarma.pipeline.snakemake.job import run
from ktarma.report.cell_figures import draw_cells

run(snakemake, draw_cells)
