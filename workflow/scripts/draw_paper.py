from ktarma.report.paper_figures import draw_paper
from ktarma.study.job import run

run(snakemake, draw_paper)
