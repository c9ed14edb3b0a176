from ktarma.pipeline.jobs.archive import file_issue
from ktarma.pipeline.snakemake.job import run

run(snakemake, file_issue)
