"""What each reader is asked and what it hands back, and the rules that all readers share."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.data.field import Cells, Findings, listing
from ktarma.data.forecasts.domain import Cut, Domain
from ktarma.data.timesteps import days_in
from ktarma.data.units import parse_units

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
