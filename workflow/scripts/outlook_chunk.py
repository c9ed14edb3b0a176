from ktarma.pipeline.jobs.cell_outlook import forecast_chunk
from ktarma.pipeline.snakemake.job import run

run(snakemake, forecast_chunk)
