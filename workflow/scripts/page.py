from ktarma.report.page import write_page
from ktarma.study.job import run

run(snakemake, write_page)
