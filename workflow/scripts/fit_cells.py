from ktarma.pipeline.jobs.fit_cells import fit_cells
from ktarma.pipeline.snakemake.job import run

run(snakemake, fit_cells)
