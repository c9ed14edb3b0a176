from ktarma.report.zone_figures import draw_zones
from ktarma.study.job import run

run(snakemake, draw_zones)
