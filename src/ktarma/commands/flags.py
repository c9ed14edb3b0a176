"""The flags that say how a file is read, and what an outlook is to be."""

import argparse
from functools import partial

COLUMNS = "what is where in a table, such as 'year=1, month=2, rain=4, missing=999'"


def add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--variable", metavar="NAME", help="the rain, if the file does not tell")
    add("--units", metavar="UNIT", help="such as mm, mm/day, inches or '0.1 mm'")
    add(
        "--region",
        default="all",
        help="all (default), nwh, a cell list, an outline, or north=33,south=30,west=75,east=79",
    )
    add("--columns", metavar="LINE", help=COLUMNS)
    add("--season", metavar="Jun-Sep", help="of seasonal totals, if the file does not tell")
    add("--start", metavar="DATE", help="the first band's month or day, in a GeoTIFF without dates")


def add_outlook(parser: argparse.ArgumentParser) -> None:
    add, several = parser.add_argument, partial(parser.add_argument, nargs="+", action="extend")
    add("file", metavar="FILE", nargs="?", help="a file, a folder or a quoted pattern")
    add_reading(parser)
    add("--outlines", metavar="FILE", help="districts or catchments, to be the zones")
    add("--name-field", metavar="NAME", help="the field that names the outlines")
    add(
        "--sst", metavar="ersst|FILE", help="the ocean: ersst to download it, a grid of it, or none"
    )
    several(
        "--covariates",
        metavar="FILE[:NAME][:lag=N]",
        default=[],
        help="tables or grids of predictors, NOAA's index files, or SOI, AO or NAO to download",
    )
    several(
        "--forecasts",
        metavar="FILE",
        default=[],
        help="a file, folder or pattern for each climate model, or nmme:CFSv2 or c3s to download",
    )
    several("--seasons", metavar="Jun-Sep", default=[], help="totals to forecast")
    several("--events", metavar="'spi<-1'", default=[], help="spi, percentile or mm; with triggers")
    add("--traces", metavar="N", type=int, help="write so many simulated courses of the rain")
    several("--exceed-mm", metavar="MM", type=float, default=[], help="give the chance of more")
    add("--dry-mm", metavar="MM", type=float, help="the most rain in a dry month (1)")
    add("--years", metavar="N", type=int, help="the last years to backtest; 0 for none (up to 30)")
    add("--train-years", metavar="N", type=int, help="the latest years that a fit sees (all)")
    add("--normal", metavar="1991-2020", help="the years of the normal (the training years)")
    add("--as-of", metavar="MONTH", help="reissue the outlook as it was with rain up to this month")
    add("--bulletin", metavar="Oct-Dec", help="the period of the one-page bulletin (first season)")
    add("--name", help="of the study (the file's)")
    add("-o", "--out", "--output", metavar="DIR", help="the folder to write to (NAME_outlook)")
    add("--cores", metavar="N", type=int, help="how many to use (all)")
