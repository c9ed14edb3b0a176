from ktarma.forecast.selecting import select_model
from ktarma.study.job import run

run(snakemake, select_model)
