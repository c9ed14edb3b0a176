from ktarma.pipeline.snakemake.job import run
from ktarma.report.paper_figures import draw_paper

run(snakemake, draw_paper)
