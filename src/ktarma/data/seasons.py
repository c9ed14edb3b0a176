"""Rain as the totals of one season a year: which season it is, and from months to totals."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ktarma.core.arrays import Array, rows_at
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.core.periods import Period, parse_season
from ktarma.data.field import Field, Findings, Note, Request

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_NAMED = re.compile(
    rf"(?<![a-z])(?:({_MONTH})(?: ?[-–_] ?| to )({_MONTH})|([jfmasond]{{3,12}}))(?![a-z])", re.I
)


class SeasonUnknown(InputError):
    """A file has a value a year, and does not say for which months."""


def totals_of(field: Field, season: Period) -> Field:
    """A monthly field's totals of a season. A season that lacks a month is missing."""
    starts = _starts(season, field.first, field.first + len(field.values) - 1)
    totals = sum(rows_at(field.values, starts + at - field.first) for at in range(season.length))
    early = {x for x in starts.tolist() if field.provisional & {*range(x, x + season.length)}}
    return replace(_spread(field, season, starts, np.asarray(totals)), provisional=frozenset(early))


def within(field: Field, first: int | None, last: int | None) -> Field:
    """Seasonal totals, cut or padded to the seasons that lie wholly in `first`..`last`."""
    assert field.season is not None
    held = field.first + len(field.values) - 1 + field.season.length - 1
    starts = _starts(
        field.season, field.first if first is None else first, held if last is None else last
    )
    return _spread(field, field.season, starts, rows_at(field.values, starts - field.first))


def _starts(season: Period, first: int, last: int) -> Array:
    starts = np.arange(first + ((season.first or 0) - first) % 12, last - season.length + 2, 12)
    if not len(starts):
        raise InputError(
            f"There is no whole {season.name} from {format_month(first)} to {format_month(last)}; "
            "check `season` and the period."
        )
    return starts


def _spread(field: Field, season: Period, starts: Array, totals: Array) -> Field:
    values = np.full((starts[-1] - starts[0] + 1, len(field.cells)), np.nan)
    values[::12] = totals
    return replace(field, first=int(starts[0]), values=values, season=season)


def rainy_season(field: Field) -> Period | None:
    """The run of calendar months that a monthly record covers, if it leaves out the others.

    None for a record of all the year, of several runs, or of too few years to tell.
    """
    months = field.months[~np.isnan(field.values).all(axis=1)]
    if field.season is not None or len(months) < 2 or np.ptp(months) < 12:
        return None
    years = np.bincount(months % 12, minlength=12)
    held = years > years.max() / 4  # a stray month does not lengthen the season
    firsts = np.flatnonzero(held & ~np.roll(held, 1))
    return Period(int(held.sum()), int(firsts[0])) if len(firsts) == 1 else None


def in_totals_if_rainy(field: Field) -> Field:
    """A monthly record of only the rainy months, as their totals. Any other as it is."""
    if (season := rainy_season(field)) is None:
        return field
    note = Note("rainfall", "all", "all", f"only {season.name} has values", "forecast as its total")
    return replace(totals_of(field, season), notes=(*field.notes, note))


def split_season(text: str) -> tuple[Period | None, str]:
    """The one season that a name or a heading mentions, and the rest of it."""
    named = {}
    for match in _NAMED.finditer(text[:300]):
        with suppress(InputError):
            if not (match[3] or "").istitle():  # Son and Jason are names
                named[parse_season(match[3] or f"{match[1]}-{match[2]}")] = match[0]
    if len(named) != 1:
        return None, text
    ((season, words),) = named.items()
    return season, text.replace(words, "").replace("()", "").strip(" _-")


def spanned(first: Array, length: Array) -> Period | None:
    """The season, if periods of `length` months from `first` are all the same one."""
    same = np.ptp(first % 12) == np.ptp(length) == 0 and 1 < length[0] <= 12
    return Period(int(length[0]), int(first[0] % 12)) if same else None


def decided(stated: Period | None, names: Iterable[str], label: str, request: Request) -> Period:
    """The season of a value a year: as the file states it, as set, or as one of `names` has it."""
    if stated and request.season not in (None, stated):
        raise InputError(f"{label} holds {stated.name}, which is not `season`; remove `season`.")
    if season := stated or request.season:
        return season
    for name in names:
        if season := split_season(name)[0]:
            request.found.add(f"only '{name:.60}' names the season", f"read as {season.name}")
            return season
    raise SeasonUnknown(
        f"{label} has a value every 12 months; if each is a season's total, set `season` to its "
        "months, like Jun-Sep, or else give daily or monthly values."
    )


def shared(labels: Mapping[Period | None, str]) -> Period | None:
    """The season of all the files, given one file's label for each."""
    if len(labels) > 1:
        both = " and ".join(
            f"{x.name if x else 'months'} in {label}" for x, label in labels.items()
        )
        raise InputError(f"The rain is for {both}; narrow `path` to one kind.")
    return next(iter(labels))


def of_years(years: Array, season: Period, found: Findings, *, ending: bool = False) -> Array:
    """The first month of each year's season. A year is that of the first month, unless `ending`."""
    crosses = (season.first or 0) + season.length > 12
    first = 12 * (years - (ending and crosses)) + (season.first or 0)
    if crosses:
        _note_crossing(str(years.min()), first.min(), season, found)
    return first


def of_stamps(months: Array, season: Period, found: Findings) -> Array:
    """The same for dates. Across New Year, a date in a season or just after it stands for it."""
    since = (months - (season.first or 0)) % 12
    if (season.first or 0) + season.length <= 12 or (since > season.length).any():
        return of_years(months // 12, season, found)
    if since.any():
        _note_crossing(format_month(months.min()), (months - since).min(), season, found)
    return months - since


def _note_crossing(written: str, first: int, season: Period, found: Findings) -> None:
    span = f"{format_month(first)} to {format_month(first + season.length - 1)}"
    found.add(f"{season.name} crosses New Year", f"{written} read as {span}")
