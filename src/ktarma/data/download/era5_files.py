"""Which ERA5 files a study needs and which it lacks. Light to import: the Snakefile does."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from ktarma.core.months import month_of
from ktarma.data.download import clock
from ktarma.data.download.options import Options
from ktarma.data.download.store import Holdings, Store

Field = tuple[str, int | None]
"""A CDS variable and its pressure level, or None for a single-level variable."""
Area = tuple[float, float, float, float]
"""North, west, south, east."""

STEP = 0.25


@dataclass(frozen=True)
class FieldYear:
    """What one stored file holds."""

    variable: str
    level: int | None
    year: int
    area: Area

    @property
    def label(self) -> str:
        return self.variable if self.level is None else f"{self.variable}_{self.level:g}"

    @property
    def name(self) -> str:
        return f"era5/{area_name(self.area)}/{self.label}_{self.year}.nc"


def snap(area: Area) -> Area:
    """Outward to ERA5's lattice, plus a step so that edge cells can be interpolated."""
    north, east = (STEP * (math.ceil(round(area[i] / STEP, 6)) + 1) for i in (0, 3))
    west, south = (STEP * (math.floor(round(area[i] / STEP, 6)) - 1) for i in (1, 2))
    if east - west >= 360:
        west, east = -180, 180 - STEP
    return min(north, 90), west, max(south, -90), east


def area_name(area: Area) -> str:
    return "N{:g}_W{:g}_S{:g}_E{:g}".format(*area)


def field_years(years: Iterable[int], fields: Sequence[Field], area: Area) -> list[FieldYear]:
    """The files of those years that can exist: January appears about 5 February."""
    snapped, today = snap(area), clock.today()
    return [
        FieldYear(variable, level, year, snapped)
        for year in years
        if today > date(year, 2, 5)
        for variable, level in fields
    ]


def is_final(file: FieldYear, holdings: Holdings) -> bool:
    return file.name in holdings.good and not holdings.good[file.name].provisional


def is_lacking(file: FieldYear, holdings: Holdings, last_month: int | None) -> bool:
    """Whether the file is lost, or the CDS was never asked for the months now wanted."""
    if is_final(file, holdings):
        return False
    note = holdings.notes.get(file.name)
    if note is None or file.name in holdings.lost:
        return True
    if last_month is None:
        return False
    return bool(note["asked_through"] < min(last_month, month_of(file.year, 12)))


def is_stored(
    years: Iterable[int],
    *,
    fields: Sequence[Field],
    area: Area,
    options: Options,
    last_month: int | None = None,
) -> bool:
    """Whether `era5.fetch_year` would answer for all these years without the CDS."""
    files = field_years(years, fields, area)
    holdings = Store(options.folder).look_up(file.name for file in files)
    return not any(is_lacking(file, holdings, last_month) for file in files)
