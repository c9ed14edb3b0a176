from ktarma.forecast.cells import fit_cells
from ktarma.study.job import run

run(snakemake, fit_cells)
