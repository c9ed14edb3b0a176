from ktarma.report.skill_figures import draw_skill
from ktarma.study.job import run

run(snakemake, draw_skill)
