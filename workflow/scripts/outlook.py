from ktarma.forecast.issuing import issue
from ktarma.study.job import run

run(snakemake, issue)
