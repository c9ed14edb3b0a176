from ktarma.pipeline.jobs.archive import track_record
from ktarma.pipeline.snakemake.job import run

run(snakemake, track_record)
