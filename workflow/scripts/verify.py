from ktarma.forecast.verification import verify
from ktarma.study.job import run

run(snakemake, verify)
