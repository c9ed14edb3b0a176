from ktarma.pipeline.snakemake.job import run
from ktarma.report.skill_figures import draw_skill

run(snakemake, draw_skill)
