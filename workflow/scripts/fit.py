from ktarma.forecast.fitting import fit_levels
from ktarma.study.job import run

run(snakemake, fit_levels)
