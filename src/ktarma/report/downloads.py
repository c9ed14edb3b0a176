"""The files behind the page, which it links to."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from ktarma.core.files import PathLike

# In the order in which they are listed. A file that is not here is listed last, by its name alone.
_CONTENTS = {
    "bulletin.pdf": "one period on one A4 page",
    "bulletin.png": "the same as a picture",
    "summary.txt": "the outlook in a few lines",
    "gis": "a folder of GeoTIFF and GeoJSON files, and a table of every place",
    "outlook.csv": "each zone's outlook, month by month",
    "outlook_3month.csv": "each zone's three-month totals",
    "outlook_season_totals.csv": "each zone's seasons",
    "outlook.nc": "all of the zones' outlook, as NetCDF",
    "outlook_cells.nc": "every place's outlook, as NetCDF",
    "outlook_failed.csv": "places that could not be fitted",
    "drivers.csv": "how far each predictor moves each forecast",
    "ocean.nc": "the ocean now, and its indices with their forecasts",
    "models.csv": "each climate model's own forecast and skill",
    "trigger_years.csv": "each past year's chance of the events, and what followed",
    "triggers.csv": "what each threshold of chance would have done",
    "trigger_choices.csv": "thresholds picked by rule, scored on years left out",
    "triggers_cells.nc": "the triggers of every place",
    "traces.nc": "possible sequences of the coming months, for the zones",
    "traces_cells.nc": "the same for every place",
    "terciles.tsv": "the three chances, in CPT's format",
    "hindcasts.tsv": "the backtest's middle estimates, in CPT's format",
    "hindcast_terciles.tsv": "its chances",
    "scenario.csv": "the outlook under your scenario",
    "scenario_3month.csv": "its three-month totals",
    "scenario_season_totals.csv": "its seasons",
    "skill_by_month.csv": "the zones' skill and verdicts, by time of year and lead",
    "skill.csv": "every model's skill by lead, over the whole year",
    "skill_by_season.csv": "the same by quarter of the year",
    "skill_3month.csv": "the skill of three-month totals",
    "skill_season_totals.csv": "the skill of seasons",
    "skill_cells.csv": "every place's skill over the whole year",
    "skill_tests.csv": "tests of one model against another",
    "hindcasts.csv": "the backtest's forecasts",
    "backtest_fits.csv": "the backtest's fits",
    "reliability.csv": "forecast chances against what followed",
    "pit.csv": "where in the forecasts the rain fell",
    "roc.csv": "hits against false alarms",
    "track_record.csv": "filed outlooks beside the rain that fell",
    "track_record_3month.csv": "the same for three-month totals",
    "track_record_season_totals.csv": "the same for seasons",
    "reading.csv": "how the rain was read",
    "data_quality.csv": "what was dropped or filled",
    "series.csv": "each zone's past rain",
    "zones.csv": "each place's position and zone",
    "elbow.csv": "the variance explained by each number of zones",
    "comparison.csv": "the three models, by the paper's protocol",
    "comparison_median.csv": "the three models at the median",
    "scores.csv": "their errors at every level",
    "parameters.csv": "their estimates",
    "provenance.json": "settings, versions and checksums",
}


class Download(NamedTuple):
    address: str  # from the page
    holds: str


def downloads(files: Iterable[PathLike], page: PathLike) -> dict[str, Download]:
    """By file name."""
    paths = {Path(each).name: os.path.relpath(each, Path(page).parent) for each in files}
    return {
        name: Download(quote(Path(paths[name]).as_posix()), _CONTENTS.get(name, ""))
        for name in _CONTENTS | paths
        if name in paths
    }
