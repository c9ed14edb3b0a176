from ktarma.pipeline.jobs.simulate import simulate_setting
from ktarma.pipeline.snakemake.job import run

run(snakemake, simulate_setting)
