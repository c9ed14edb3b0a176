from ktarma.pipeline.snakemake.job import run
from ktarma.report.page import write_page

run(snakemake, write_page)
