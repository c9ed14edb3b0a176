from ktarma.pipeline.snakemake.job import run
from ktarma.report.provenance import record_provenance

run(snakemake, record_provenance)
