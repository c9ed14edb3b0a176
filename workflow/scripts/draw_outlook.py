from ktarma.pipeline.snakemake.job import run
from ktarma.report.outlook_figures import draw_outlook

run(snakemake, draw_outlook)
