"""What each reader is asked, what it keeps of a file, and the rules that all readers share."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.data.field import Cells, Findings, listing
from ktarma.data.forecasts.runs import Unreached, around, window
from ktarma.data.places.geometry import bounds_of
from ktarma.data.timesteps import days_in
from ktarma.data.units import parse_units

MARGIN = 20  # degrees around the places
TROPICS = 40  # degrees from the equator, for variables that act from afar
FEWEST_POINTS, MOST_POINTS = 4, 600

_FILLS = np.array([-999, -999.9, -999.99, -9999, -9999.9, -99999, -32767, -32768, 9999], "f4")
_FILLS_UNLESS_ANOMALIES = np.array([-9.99, -99, -99.9, -99.99], "f4")
_HUGE = 1e19

# `tpara` is the CDS's anomaly of `tprate`, and `aprod` is IRI's total over the period.
_RAIN = re.compile(
    r"(?<![a-z])(rain(fall)?|precip[a-z]*|prec|prcp|prate(sfc)?|tprate|tpara|tp|pr|ppt|rf|aprod"
    r"|apcp)(?![a-z])"
)
_OTHER_WEATHER = re.compile(
    r"temp|t2m|tmp|tm(ax|in|ean)|tref|\btas\b|sst|wind|press|humid|height|geopot|snow|evap|runoff"
    r"|soil|\b(k|°c|degc|c|h?pa|%)\)|(?<![a-z])(hgt|gh|zg|m?slp|msl|psl|[uv]a|[uvz]\d+)(?![a-z])"
)
_SST = re.compile(r"(?<![a-z])(ssta?|tos|sea.surface.temp[a-z]*)(?![a-z])")
_SPREAD = re.compile(r"(?<![a-z])(spread|std(dev)?|sd|prob[a-z]*|obs[a-z]*|clim[a-z]*)(?![a-z])")
# GRIB's types for a member's monthly mean and the ensemble's; not maxima, spread or climate.
MEANS = ("fcmean", "em")


@dataclass(frozen=True)
class Cut:
    """From a file's values to those at `points`, followed by the field's."""

    points: Cells
    on_grid: bool
    is_window: bool  # whether `points` are all of the grid's around the places
    near: Array  # the positions of `points` among the file's, which run along a grid's rows
    wide: (
        Array  # the positions of the field's fine points, block by block; -1 if the file lacks one
    )
    begins: Array  # where each block begins in `wide`

    def __call__(self, values: Array, found: Findings) -> Array:
        """`values` are by (row, the file's point)."""
        values = _without_fills(values[:, np.concatenate([self.near, self.wide])], found)
        near, wide = np.split(values, [len(self.near)], axis=1)
        wide[:, self.wide < 0] = np.nan
        if len(self.begins) < len(self.wide):
            known = np.add.reduceat(~np.isnan(wide), self.begins, axis=1, dtype=np.float32)
            total = np.add.reduceat(np.nan_to_num(wide), self.begins, axis=1)
            wide = total / np.where(known, known, np.nan)
        return np.hstack([near, wide])


class Domain:
    """The first of a model's files sets the field's blocks, so that all are averaged alike."""

    def __init__(self, cells: Cells) -> None:
        self._cells, self._cuts = cells, dict[bytes, Cut]()
        self._spots: Array | None = None
        self._begins = np.zeros(0, int)
        self.blocks = cells[:0]
        self.shared = np.zeros(0, bool)  # the blocks that every file has whole

    def of_grid(self, lat: Array, lon: Array, rain: bool, label: str) -> Cut:
        """Rain must reach the places. Without places, only a few points outline the grid."""
        key = lat.tobytes() + b"|" + lon.tobytes()
        if key not in self._cuts:
            y, x = (axis.ravel() for axis in np.meshgrid(lat, lon, indexing="ij"))
            try:
                rows, columns, points = window(lat, lon, self._cells, label)
                near, whole = (rows[:, None] * len(lon) + columns).ravel(), True
            except Unreached:
                if rain and len(self._cells):
                    raise
                near, whole = _outline(len(lat), len(lon)), False
                near = near[np.unique(_spots(y[near], x[near]), return_index=True)[1]]
                points = Cells.at(y[near], x[near])
            self._cuts[key] = Cut(points, True, whole, near, self._wide(y, x, rain), self._begins)
        return self._cuts[key]

    def of_points(self, points: Cells, rain: bool) -> Cut:
        wide = self._wide(points.lat, points.lon, rain)
        return Cut(points, False, False, np.arange(len(points)), wide, self._begins)

    def _wide(self, lat: Array, lon: Array, rain: bool) -> Array:
        placed = np.flatnonzero(~np.isnan(lat + lon))
        spots, once = np.unique(_spots(lat[placed], lon[placed]), return_index=True)
        placed = placed[once]
        if self._spots is None:
            self._spots = self._lay_out(lat[placed], lon[placed], rain)
        held = np.isin(self._spots, spots)
        self.shared &= np.logical_and.reduceat(held, self._begins)
        wide = np.full(len(held), -1)
        wide[held] = placed[np.searchsorted(spots, self._spots[held])]
        return wide

    def _lay_out(self, lat: Array, lon: Array, rain: bool) -> Array:
        inside = np.logical_and(*around(lat, lon, self._cells, np.full(2, MARGIN)))
        if not rain and len(self._cells):
            inside |= np.abs(lat) <= TROPICS
        lat, lon = lat[inside], lon[inside]
        if len(lat) < FEWEST_POINTS:
            return np.zeros(0, int)
        west = bounds_of(lat, lon)[1]
        east_of = (lon - west + 1e-3) % 360 - 1e-3
        row, column = (np.unique(x.round(3), return_inverse=True)[1] for x in (lat, east_of))
        side = int(np.sqrt(len(lat) / MOST_POINTS)) or 1
        while len(np.unique(block := row // side * len(lat) + column // side)) > MOST_POINTS:
            side += 1
        order = np.argsort(block, kind="stable")
        _, self._begins, sizes = np.unique(block[order], return_index=True, return_counts=True)
        y, x = (np.add.reduceat(axis[order], self._begins) / sizes for axis in (lat, east_of))
        self.blocks, self.shared = Cells.at(y, west + x), np.ones(len(sizes), bool)
        return _spots(lat[order], lon[order])


def _outline(rows: int, columns: int) -> Array:
    """The corners, and enough between them to say which way round the globe a grid runs."""
    along = np.linspace(0, columns - 1, 5).astype(int)
    return np.concatenate([along, (rows - 1) * columns + along])


def _spots(lat: Array, lon: Array) -> Array:
    """A number for each point, which is the same however a file rounds its coordinates."""
    y, x = (np.floor(100 * axis + 0.3).astype(np.int64) for axis in (lat, lon))
    return 36_000 * y + x % 36_000


def _without_fills(values: Array, found: Findings) -> Array:
    values = np.where(np.abs(values) < _HUGE, values, np.nan).astype(np.float32)
    if not ((values < -9) | (values > 9998)).any():
        return values
    fill, doubtful = np.isin(values, _FILLS), np.isin(values, _FILLS_UNLESS_ANOMALIES)
    if doubtful.any() and not ((values < -0.1) & ~fill & ~doubtful).any():
        fill |= doubtful
    for value in np.unique(values[fill]):
        found.add(f"undeclared fill value {value:g}", "treated as missing")
    values[fill] = np.nan
    return values


@dataclass(frozen=True)
class Wanted:
    variable: str | None
    units: str | None
    cells: Cells
    found: Findings = field(default_factory=Findings)

    @classmethod
    def dates_only(cls, variable: str | None) -> "Wanted":
        """With no places, a reader may leave the values unread."""
        return cls(variable, None, Cells.at(np.empty(0), np.empty(0)))

    @cached_property
    def domain(self) -> Domain:
        return Domain(self.cells)


@dataclass(frozen=True)
class Fields:
    """A file's forecasts in its own unit: a row for each start, target month and member."""

    label: str
    cut: Cut
    start: Array
    target: Array  # the first of `length` months
    member: Array  # text; empty for an ensemble mean
    values: Array  # by row, as `cut` gives them
    variable: str  # its name, and any description
    kind: str  # as `Runs.variable`
    units: str
    model: str = ""  # where the file says whose forecasts these are
    system: str = ""  # and which version's
    length: int = 1
    history: str = ""  # whatever else may name the model


def choose_variable(described: Mapping[str, str], variable: str | None, label: str) -> str:
    """The rain among a file's variables, each given with its description, or else the only one."""
    has = listing(described, most=12) or "none"
    if variable is not None:
        for name in sorted(described, key=variable.__ne__):
            if variable.casefold() in (name.casefold(), described[name].casefold()):
                return name
        raise InputError(f"There is no {variable} in {label} (found: {has}); correct `variable`.")
    rain = [name for name, text in described.items() if _RAIN.search(f"{name} {text}".lower())]
    chosen = rain or (list(described) if len(described) == 1 else [])
    chosen = [name for name in chosen if not _SPREAD.search(name.lower())]
    if len(chosen) == 1:
        return chosen[0]
    if chosen:
        raise InputError(f"{label} has several kinds of rain ({listing(chosen)}); set `variable`.")
    raise InputError(
        f"{label} holds no forecast of rain (found: {has}); use the model's precipitation, "
        "or set `variable` to one of these."
    )


def kind_of(name: str, description: str, units: str, wanted: Wanted) -> str:
    """`Runs.variable`. Rain may be called `value`, or after its model."""
    text = f"{name} {description}".lower()
    if wanted.units or _RAIN.search(text):
        return "rain"
    if _SST.search(text):
        return "sst"
    return name if _OTHER_WEATHER.search(text) or (units and not parse_units(units)) else "rain"


def one_length(lengths: Array, label: str, periods: str) -> int:
    """The number of months that every value covers. `lengths` is 0 where they are not whole."""
    distinct = np.unique(lengths).tolist()
    if not set(distinct) <= set(range(1, 13)):
        raise not_monthly(label, f"{periods} are not 1 to 12 whole months")
    if len(distinct) > 1:
        raise InputError(
            f"{label} mixes periods of {listing(map(int, distinct))} months; give each length its "
            "own file and entry in `forecasts`."
        )
    return int(distinct[0])


def nominal_starts(month: Array, day: Array, target: Array, found: Findings) -> Array:
    """Members begun after the 1st belong to the next month's run, as at the forecast centres."""
    late = day > 1
    if (late & (target == month)).any():
        found.add("starts after the 1st that forecast their own month", "read as that month's run")
        return month
    if late.any():
        found.add("members start after the 1st", "counted in the next month's run")
    return month + late


def name_months(month: Array, day: Array, target: Array, target_day: Array) -> bool:
    """Whether starts and targets alike are stamped on their month's last day, or its middle."""
    if (day == days_in(month)).all() and (target_day == days_in(target)).all():
        return True
    return bool(np.isin(day, (14, 15, 16)).all() and np.isin(target_day, (14, 15, 16)).all())


def with_start_days(members: Array, month: Array, day: Array) -> Array:
    """Members that began on different days are different members, whatever their numbers."""
    return np.char.add(members, np.where(day > 1, np.char.mod("@%d", 32 * month + day), ""))


def not_monthly(label: str, cause: str) -> InputError:
    return InputError(f"{label} is not monthly: {cause}; use forecasts of months or seasons.")
