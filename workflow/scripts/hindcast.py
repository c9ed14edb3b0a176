from ktarma.forecast.backtest import hindcast_years
from ktarma.study.job import run

run(snakemake, hindcast_years)
