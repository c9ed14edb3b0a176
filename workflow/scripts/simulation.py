from ktarma.study.job import run
from ktarma.study.simulation import tabulate

run(snakemake, tabulate)
