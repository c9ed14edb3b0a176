from ktarma.report.provenance import record_provenance
from ktarma.study.job import run

run(snakemake, record_provenance)
