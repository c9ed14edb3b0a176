from ktarma.pipeline.jobs.fit import fit_levels
from ktarma.pipeline.snakemake.job import run

run(snakemake, fit_levels)
