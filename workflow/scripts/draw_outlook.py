from ktarma.report.outlook_figures import draw_outlook
from ktarma.study.job import run

run(snakemake, draw_outlook)
