from ktarma.study.job import run
from ktarma.study.simulation import simulate_setting

run(snakemake, simulate_setting)
