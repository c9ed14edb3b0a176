from ktarma.pipeline.snakemake.job import run
from ktarma.report.zone_figures import draw_zones

run(snakemake, draw_zones)
