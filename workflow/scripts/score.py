from ktarma.forecast.comparison import compare_models
from ktarma.study.job import run

run(snakemake, compare_models)
