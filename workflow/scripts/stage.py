from ktarma.pipeline.snakemake.job import job_named, run

run(snakemake, job_named(snakemake.params.job))
