from ktarma.forecast.cell_results import gather_cells
from ktarma.study.job import run

run(snakemake, gather_cells)
