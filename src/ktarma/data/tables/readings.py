"""The form that every table reader ends in, its reduction to months, and the joining of files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.core.periods import Period
from ktarma.data.field import UNNAMED, Cells, Findings, Floats, Ints, Request, listing
from ktarma.data.files import limits
from ktarma.data.quality import check_rain, coalesce, hours_in
from ktarma.data.tables.places import SAME_PLACE
from ktarma.data.timesteps import (
    DAY,
    HOUR,
    MINUTE,
    Lengths,
    Times,
    days_in,
    month_at,
    month_start,
    whole_months,
)


@dataclass(frozen=True)
class Readings:
    """Values with their places and periods. The other arrays broadcast to the shape of `amount`."""

    label: str  # the file's
    cells: Cells
    place: Ints  # positions in `cells`
    start: Times
    length: Lengths
    amount: Floats  # rain in mm over the period, or a covariate's mean; NaN if missing
    row: Ints  # as an editor numbers it
    columns: Mapping[int, str] = field(default_factory=dict)  # the last axis: numbers and headings
    units: str = ""  # of a covariate
    provisional: frozenset[int] = frozenset()  # months
    lone_is_unnamed: bool = False  # whether a place that is alone in all the files is UNNAMED
    season: Period | None = None  # of totals, whose periods are then its first months

    def spread(self, part: np.ndarray) -> np.ndarray:
        return np.broadcast_to(part, self.amount.shape)

    @property
    def days(self) -> Floats:
        """Over which each amount fell."""
        if self.season:
            return days_in(month_at(self.start), self.season.length).astype(float)
        return np.where(self.length > 0 * DAY, self.length, self.length.max()) / DAY

    def where(self, *index: int) -> str:
        """The file, date, place and cell of a value."""
        heading = list(self.columns.values())[index[-1]] if self.columns else ""
        cell = f"row {self.spread(self.row)[index]}" + (heading and f", column '{heading}'")
        return f"{self.label}, {self.when(*index)}, {cell}"

    def when(self, *index: int) -> str:
        length, name = self.spread(self.length)[index], self.name(*index)
        unit = "M" if length >= 28 * DAY else "D" if length >= DAY else "m"
        date = str(self.spread(self.start)[index].astype(f"M8[{unit}]")).replace("T", " ")
        return date if name == UNNAMED else f"{date} for {name}"

    def name(self, *index: int) -> str:
        return str(self.cells.name[self.spread(self.place)[index]])


class Sums(NamedTuple):
    """Readings added up as (month, place), from the month `first`."""

    label: str
    cells: Cells
    first: int
    total: Floats  # of the values times their weights
    weight: Floats  # of a covariate's values
    covered: Floats  # minutes
    span: tuple[np.datetime64, np.datetime64]  # from the first period's start to the last's end
    step: str  # 'hours' or 'days', to say what is missing
    season: Period | None = None


def by_month(readings: Readings, request: Request) -> tuple[int, Floats]:
    """The first month, and values as (month, place): totals of rain, or else means."""
    sums = add_up(readings, request)
    return sums.first, whole_months_of(sums, request)


def add_up(readings: Readings, request: Request) -> Sums:
    """Screen the readings in the wanted months, in place, and add them up."""
    if not readings.amount.size:
        raise InputError(f"{readings.label} has no rows of data.")
    start, length = np.asarray(readings.start, "M8[m]"), np.asarray(readings.length, "m8[m]")
    month, room = _month_and_room(start)
    months = request.months(int(month.max()), int(month.min()))
    limits.check_size(readings.label, len(readings.cells), len(months))
    amount, wanted = readings.amount, (month >= months.start) & (month < months.stop)
    if not wanted.all():
        amount = np.where(wanted, amount, np.nan)
    if request.rain:
        hours = hours_in(readings.season) if readings.season else length / HOUR
        check_rain(amount, readings.where, request.found, packed=False, hours=hours)
    _drop_repeats(readings, start, length, amount, request.found)

    shape = len(months), len(readings.cells)
    total, weight, covered = np.zeros((3, *shape))
    end = start.max() + length.max() if length.size == 1 else (start + length).max()
    place, span = readings.place, (start.min(), end)
    step = "hours" if ((length > 0 * DAY) & (length < DAY)).any() else "days"
    while total.size:
        # A period that runs into the next month cannot be shared out, unless it was dry.
        if (over := length > room).any():
            amount = np.where(over & (amount != 0), np.nan, amount)
        minutes = (np.minimum(length, room) if over.any() else length) / MINUTE
        missing = np.isnan(amount)
        row = (month - months.start).clip(0, shape[0] - 1)
        terms = [(covered, minutes), (total, amount)]
        if not request.rain:
            # Weights of 1 for a day and for a whole month keep those values exact.
            days = np.where(minutes == whole_months(month)[1] / MINUTE, 1, minutes / (DAY / MINUTE))
            terms[1:] = [(total, amount * days), (weight, days)]
        given = np.empty_like(amount)
        for sums, part in terms:
            given[...] = part
            np.copyto(given, 0, where=missing)
            sums += _binned(given, row, place, shape)
        if not (going := over & ~missing & (month + 1 < months.stop)).any():
            break
        month, length, place, amount = (
            np.broadcast_to(part, going.shape)[going]
            for part in (month + 1, length - room, place, amount)
        )
        room = whole_months(month)[1]
    added = total, weight, covered
    return Sums(readings.label, readings.cells, months.start, *added, span, step, readings.season)


def _binned(values: Floats, row: Ints, place: Ints, shape: tuple[int, int]) -> Floats:
    if values.ndim == 2 and row.shape == (len(values), 1) and place.shape == (1, values.shape[1]):
        # With a column a place, whole rows can be added first.
        starts = np.flatnonzero(np.diff(row[:, 0], prepend=-1))
        values, row = np.add.reduceat(values, starts), row[starts]
    slot = np.broadcast_to(row * shape[1] + place, values.shape)
    sums = np.bincount(slot.ravel(), values.ravel(), shape[0] * shape[1])
    return sums.astype(float, copy=False).reshape(shape)


def _month_and_room(start: Times) -> tuple[Ints, Lengths]:
    """Each time's month, and the time left in it. A table of days is quicker than the calendar."""
    # As plain integers, which NumPy handles several times faster than times.
    day = start.view(np.int64) // (DAY // MINUTE)
    months = month_at(np.arange(day.min(), day.max() + 1).view("M8[D]")).astype(np.int32)
    day -= day.min()
    room = month_start(months + 1).view(np.int64)[day]
    room -= start.view(np.int64)
    return months[day], room.view("m8[m]")


def whole_months_of(sums: Sums, request: Request) -> Floats:
    """A month has a value only if its periods cover it exactly."""
    total, covered, names = sums.total, sums.covered, sums.cells.name
    when = sums.first + np.arange(len(total))
    needed = whole_months(when)[1][:, None] / MINUTE
    if (gappy := (covered > 0) & (covered < needed)).any():
        months, places = when[gappy.any(axis=1)], names[gappy.any(axis=0)]
        request.found.add(f"{sums.step} are missing", "the month is missing", months, places)
    values = np.where(covered == needed, total, np.nan)
    if not request.rain:
        return values / np.where(sums.weight > 0, sums.weight, 1)

    def where(month: int, place: int) -> str:
        return f"{sums.label}, the total of {format_month(when[month])} for {names[place]}"

    check_rain(values, where, request.found, packed=False, hours=hours_in(sums.season))
    return values


def _drop_repeats(
    readings: Readings, start: Times, length: Lengths, amount: Floats, found: Findings
) -> None:
    """Blank all but the first of equal values for one period; refuse other overlaps."""
    begins, minutes = start.view(np.int64) - start.view(np.int64).min(), length.view(np.int64)
    span = int(begins.max() + minutes.max()) + 1
    place = np.asarray(readings.place, np.int64)
    # With a column a place, the rows alone tell.
    crossed = place.size * np.broadcast(begins, minutes).size == amount.size
    crossed &= np.broadcast(place, begins, minutes).size == amount.size
    if crossed and len(np.unique(place)) == place.size:
        if not _overlap(np.broadcast_arrays(begins, minutes)[0], minutes):
            return
    elif not _overlap(readings.spread(place * span + begins), minutes):
        return
    given = np.flatnonzero(~np.isnan(amount))
    keys = readings.spread(place * span + begins).ravel()[given]
    order = np.argsort(keys, kind="stable")
    given, keys = given[order], keys[order]
    minutes, values = readings.spread(minutes).ravel()[given], amount.ravel()[given]
    clash = np.diff(keys) < minutes[:-1]
    same = (np.diff(keys) == 0) & (np.diff(minutes) == 0) & np.isclose(values[1:], values[:-1])
    if len(wrong := np.flatnonzero(clash & ~same)):
        at = wrong[given[wrong + 1].argmin()]
        raise _clash(readings, *(np.unravel_index(i, amount.shape) for i in given[at : at + 2]))
    if same.any():
        amount[np.unravel_index(given[1:][same], amount.shape)] = np.nan
        found.add("the same value is given twice", "counted once")


def _overlap(begins: Ints, minutes: Ints) -> bool:
    if minutes.size == 1:
        gaps = np.diff(begins.ravel())
        if (gaps < 0).any():
            gaps = np.diff(np.sort(begins, axis=None))
        return bool((gaps < minutes.item()).any())
    begins, minutes = begins.ravel(), np.broadcast_to(minutes, begins.shape).ravel()
    # Periods are apart just if, with starts and ends each sorted, none starts before an end.
    return bool((np.sort(begins)[1:] < np.sort(begins + minutes)[:-1]).any())


def _clash(readings: Readings, one: tuple, other: tuple) -> InputError:
    rows = [readings.spread(readings.row)[index] for index in (one, other)]
    both = f"rows {rows[0]} and {rows[1]}"
    if rows[0] == rows[1] and readings.columns:
        numbers = list(readings.columns)
        both = f"columns {numbers[one[-1]]} and {numbers[other[-1]]}"
    advice = "keep one"
    if readings.name(*other) == UNNAMED:
        advice += ", or tell places apart in a column headed 'station'"
    return InputError(f"{readings.label}, {both} both give {readings.when(*other)}; {advice}.")


def join(parts: list[Sums], request: Request) -> tuple[int, Cells, Floats]:
    """The first month, the places and their values. Parts that overlap must agree."""
    first, cells = min(part.first for part in parts), Cells.union(part.cells for part in parts)
    months = max(part.first + len(part.total) for part in parts) - first
    limits.check_size(parts[0].label, len(cells), months)
    total, weight, covered = np.zeros((3, months, len(cells)))
    until = np.full(len(cells), min(part.span[0] for part in parts))
    overlapping = []
    # A month may be split between parts, so those that follow one another are added up first.
    for part in sorted(parts, key=lambda part: part.span[0]):
        at = cells.positions_of(part.cells, part.label, SAME_PLACE)
        rows = slice(part.first - first, part.first - first + len(part.total))
        if (until[at] > part.span[0]).any():
            overlapping.append((part, at))
            continue
        total[rows, at] += part.total
        weight[rows, at] += part.weight
        covered[rows, at] += part.covered
        until[at] = part.span[1]
    others = [part for part in parts if all(part is not each for each, _ in overlapping)]
    label = listing((part.label for part in others), most=2)
    pooled = Sums(label, cells, first, total, weight, covered, *parts[0][-3:])
    values = whole_months_of(pooled, request)
    for part, at in overlapping:
        labels = (label if len(parts) == 2 else "another file", part.label)
        for row, new in enumerate(whole_months_of(part, request), part.first - first):
            values[row, at] = coalesce(values[row, at], new, labels, format_month(first + row))
    return first, cells, values
