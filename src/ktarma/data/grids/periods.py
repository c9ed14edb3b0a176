"""The part of a month that each time step covers, by its bounds or else by its stamps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.periods import Period
from ktarma.data import seasons
from ktarma.data.field import Findings, Ints, Request
from ktarma.data.grids.layer import DAY, HOUR, Layer, Times, month_starts, months_at
from ktarma.data.timesteps import PART_DAYS, Step, part_of, step_between, step_name


@dataclass(frozen=True)
class Periods:
    """In seconds, with `start` counted from the start of the month."""

    month: Ints
    start: Ints
    length: Ints
    month_length: Ints
    inner: int = 0  # the step of the values that went into each, where the bounds show it
    season: Period | None = None  # of totals, whose periods are then its first months

    @classmethod
    def of(cls, start: Ints, length: Ints | int, calendar: str, inner: int = 0) -> "Periods":
        month = months_at(start, calendar)
        begins, ends = month_starts(month, calendar), month_starts(month + 1, calendar)
        return cls(month, start - begins, length + 0 * start, ends - begins, inner)

    @classmethod
    def whole(cls, month: Ints, calendar: str) -> "Periods":
        length = month_starts(month + 1, calendar) - month_starts(month, calendar)
        return cls(month, 0 * month, length, length)

    @property
    def longest(self) -> int:
        return int(self.length.max())

    @property
    def monthly(self) -> bool:
        return bool((self.length == self.month_length).any())

    @property
    def name(self) -> str:
        return "seasonal" if self.season else step_name(self.longest / DAY)


def odd_step(label: str, seconds: float) -> InputError:
    step = f"{seconds / DAY:.0f} days" if seconds > DAY else f"{seconds / HOUR:.3g} hours"
    return InputError(
        f"{label} has a time step of {step}, which does not add up to calendar months; "
        "give daily or monthly values instead."
    )


def from_bounds(times: Times, label: str) -> Periods | None:
    """None if the bounds say nothing, so that the stamps must serve.

    CDO and some providers give the first and last stamp that went into a value, which leaves a
    gap of one inner step between neighbours.
    """
    if times.bounds is None or not (spans := np.ptp(times.bounds, axis=1)).any():
        return None
    if spans.max() > 32 * DAY:
        raise odd_step(label, spans.max())
    edges = np.unique(np.sort(times.bounds, axis=1), axis=0)
    gaps = edges[1:, 0] - edges[:-1, 1]
    gap = int(gaps.min()) if len(gaps) and gaps.min() <= DAY else None
    if spans.max() >= 27 * DAY:
        if not times.exact and _guessed(edges[1:, 0][gaps == 0], gap, times.calendar):
            return None
        return _months(times, 0 if times.exact else gap, label)
    if gap is None and 18 * HOUR <= spans.max() < DAY:
        gap = DAY - int(spans.max())
    inner = gap if gap and 0 < gap < spans.max() and not times.exact else 0
    return _within_months(times, inner, label)


def _guessed(joins: Ints, gap: int | None, calendar: str) -> bool:
    """Monthly bounds that a tool put halfway between the stamps, or 30 days after each."""
    if gap is not None and gap < 0:
        return True
    if len(joins) < 2:
        return False
    nearest = month_starts(months_at(joins + 10 * DAY, calendar), calendar)
    return bool(np.ptp(joins - nearest) > HOUR)


def _months(times: Times, gap: int | None, label: str) -> Periods:
    assert times.bounds is not None
    months = Periods.whole(times.months, times.calendar)
    spans = np.ptp(times.bounds, axis=1) + (DAY if gap is None else gap)
    whole = spans >= months.length - HOUR  # summer time can take an hour
    late = times.bounds.min(axis=1) - month_starts(months.month, times.calendar)
    if (np.abs(late[whole]) > DAY).any():
        raise odd_step(label, spans.max())
    length = np.where(whole, months.length, np.maximum(spans, 1))
    start = np.where(whole, 0, late.clip(0))
    return Periods(months.month, start, length, months.length, gap or 0)


def _within_months(times: Times, inner: int, label: str) -> Periods:
    """A day from 09:00 to 09:00 is the day that holds its middle; so too for shorter steps."""
    assert times.bounds is not None
    start, middle = times.bounds.min(axis=1), times.bounds.sum(axis=1) // 2
    length = np.maximum(np.round((np.ptp(times.bounds, axis=1) + inner) / 60).astype(int), 1) * 60
    if not times.exact:
        length[np.abs(length - DAY) <= HOUR] = DAY
    several = length > 1.1 * DAY
    length[several] = np.round(length[several] / DAY) * DAY
    slots = (length == DAY) | (np.ptp(length) == 0 and DAY % length[0] == 0)
    start = np.where(slots, middle // length * length, start)
    start = np.where(several, (start + DAY // 2 - 1) // DAY * DAY, start)
    periods = Periods.of(start, length, times.calendar, inner)
    if (several & (periods.start + periods.length > periods.month_length)).any():
        raise odd_step(label, length.max())
    return periods


def periods_of(layers: Sequence[Layer], name: str, found: Findings) -> list[Periods]:
    """For each layer. Bounds outrank stamps."""
    layers = _numbered_parts(layers)
    bounded = [from_bounds(layer.times, layer.label) for layer in layers]
    stamped = {at: layer for at, layer in enumerate(layers) if bounded[at] is None}
    steps = {at: _own_step(layer) for at, layer in stamped.items()}
    if singles := [stamped[at] for at, step in steps.items() if step is None]:
        others = {step for step in steps.values() if step is not None}
        others |= {"month" if x.monthly else x.longest for x in bounded if x is not None}
        shared = _step_of_singles(singles, others, found)
        steps = {at: step or shared for at, step in steps.items()}
    hourly = [stamped[at].times.stamps for at, step in steps.items() if _is_hourly(step)]
    runs_to_midnight = bool(hourly) and _runs_to_midnight(np.concatenate(hourly))
    return [
        periods or _from_stamps(layer, steps[at] or DAY, name, runs_to_midnight, found)
        for at, (layer, periods) in enumerate(zip(layers, bounded, strict=True))
    ]


def seasons_of(layers: Sequence[Layer], request: Request) -> list[Periods] | None:
    """For each layer, if the rain is a total a year."""
    months = np.unique(np.concatenate([layer.times.months for layer in layers]))
    if not request.rain or (np.diff(months) % 12).any():
        return None
    every = []
    for layer in layers:
        times, label, stated, bounded = layer.times, layer.label, None, None
        if layer.meaning.season:
            stated = seasons.split_season(layer.meaning.season.upper())[0]
        if len(set(times.months)) < len(set(times.stamps)) or times.step in ("day", "part"):
            return None
        if times.bounds is not None and np.ptp(times.bounds, axis=1).any():
            first = months_at(times.bounds.min(axis=1) + DAY, times.calendar)
            length = months_at(times.bounds.max(axis=1) - DAY, times.calendar) + 1 - first
            if not (bounded := seasons.spanned(first, length)):
                return None
            named = stated or request.season or seasons.split_season(Path(label).name)[0]
            if bounded.length == 12 and not named:
                return None
            # CDO's bounds end on the last month's stamp, and a sum by year may span the year.
            longer = bounded._replace(length=bounded.length + 1)
            is_loose = bounded.length == 12 or (named == longer and not times.exact)
            stated = stated if is_loose else bounded
        elif not stated and (
            layer.meaning.step_type.startswith("avg")  # ERA5's means of one month a year
            or (len(times.stamps) == 1 and not (request.season and len(months) > 1))
        ):
            return None
        season = seasons.decided(stated, [Path(label).name], label, request)
        if times.step == "year":
            first = seasons.of_years(times.months // 12, season, request.found)
        elif bounded != season:
            first = seasons.of_stamps(times.months, season, request.found)
        every.append(replace(Periods.whole(first, times.calendar), season=season))
    seasons.shared({x.season: layer.label for x, layer in zip(every, layers, strict=True)})
    return every


def _is_hourly(step: Step | None) -> bool:
    return isinstance(step, int) and step < DAY


def _runs_to_midnight(stamps: Ints) -> bool:
    """A series from 01:00 to 24:00 is stamped at the ends of its hours."""
    return bool(stamps.min() % DAY > 0 and stamps.max() % DAY == 0)


def _days(stamps: Ints, calendar: str) -> Ints:
    """The day of the month, from 0."""
    return (stamps - month_starts(months_at(stamps, calendar), calendar)) // DAY


def _numbered_parts(layers: Sequence[Layer]) -> Sequence[Layer]:
    """Names like 1981.01.3 count dekads if no month has more than 3, and pentads if 6."""
    parts = [layer.times for layer in layers if layer.times.step == "part"]
    if not parts:
        return layers
    stamps = np.concatenate([times.stamps for times in parts])
    several_months = np.ptp(months_at(stamps, "standard")) > 0
    most = int(_days(stamps, "standard").max()) + 1 if several_months else 0

    def restamped(times: Times) -> Times:
        if most not in (3, 6):
            return replace(times, step="day")
        later = _days(times.stamps, "standard") * (30 // most - 1) * DAY
        return replace(times, stamps=times.stamps + later, step="dekad" if most == 3 else "pentad")

    return [replace(x, times=restamped(x.times)) if x.times.step == "part" else x for x in layers]


def _own_step(layer: Layer) -> Step | None:
    if layer.times.step == "year":
        raise odd_step(layer.label, 365 * DAY)
    if (stated := layer.times.step) is not None:
        return DAY if stated == "day" else stated
    stamps = np.unique(layer.times.stamps)
    monthly_means = layer.meaning.step_type.startswith("avg")
    if len(stamps) == 1:
        return "month" if monthly_means else None
    gap = int(np.diff(stamps).min())
    # A request for ERA5's monthly means may skip months; elsewhere such steps are seasons or years.
    if gap > 32 * DAY and monthly_means:
        return "month"
    if (step := _step_between(stamps, layer.times.calendar)) is None:
        _check_hour_of_day(layer)
        raise odd_step(layer.label, gap)
    return step


def _check_hour_of_day(layer: Layer) -> None:
    """ECMWF stamps its daily and monthly values 00 or 06 UTC. Any other is a single hour's."""
    hours = {*layer.times.stamps % DAY // HOUR}
    if layer.meaning.step_type in ("instant", "accum") and not hours <= {0, 6}:
        raise InputError(
            f"{layer.label} holds hourly data, but only some hours; fetch every hour, or "
            "monthly means (for ERA5, monthly_averaged_reanalysis)."
        )


def _step_between(stamps: Ints, calendar: str) -> Step | None:
    return step_between(stamps, months_at(stamps, calendar), _days(stamps, calendar))


def _step_of_singles(singles: list[Layer], others: set[Step], found: Findings) -> Step:
    """That of the files around them, or of their own stamps together; else a month each."""
    if len(others) == 1 and (step := next(iter(others))) != "month":
        is_part = isinstance(step, int) and step > DAY
        return ("pentad" if int(step) < 7 * DAY else "dekad") if is_part else step
    calendar = singles[0].times.calendar
    stamps = np.unique([layer.times.stamps[0] for layer in singles])
    months, days = months_at(stamps, calendar), _days(stamps, calendar) + 1
    if len(set(months)) < len(months):
        return _step_between(stamps, calendar) or DAY
    if any(1 < day < 14 or 17 < day < 28 for day in days):
        return DAY
    found.add("files with a single time stamp", "read as one month each", months)
    return "month"


def _from_stamps(
    layer: Layer, step: Step, name: str, runs_to_midnight: bool, found: Findings
) -> Periods:
    stamps, calendar, meaning = layer.times.stamps, layer.times.calendar, layer.meaning
    if _is_hourly(step):
        assert isinstance(step, int)
        ends = runs_to_midnight or name == "tp" or meaning.step_type.startswith(("accum", "avg"))
        if meaning.step_type != "instant":
            side = "end" if ends else "start"
            found.add("hours without time bounds", f"each stamp is taken as its period's {side}")
        return Periods.of((stamps + (-31 if ends else 30)) // step * step, step, calendar)
    _check_hour_of_day(layer)
    if step == DAY:
        ends = ends_at_midnight(layer, name)
        if ends:
            found.add("accumulations stamped 00 UTC", "read as the total of the day before")
        return Periods.of(stamps // DAY * DAY - DAY * ends, DAY, calendar)
    months = Periods.whole(months_at(stamps, calendar), calendar)
    days = _days(stamps, calendar)
    if step != "month":
        size = PART_DAYS[str(step)]
        start = part_of(days, size) * size * DAY
        length = np.where(start == (30 - size) * DAY, months.length - start, size * DAY)
        return replace(months, start=start, length=length)
    if len(set(months.month)) < len(set(stamps)):
        raise InputError(
            f"{layer.label} has two monthly time stamps in one month; correct its time axis."
        )
    if ((days + 1) * DAY == months.length).all():
        found.add("time stamps on a month's last day", "read as the month that ends")
    return months


def ends_at_midnight(layer: Layer, name: str) -> bool:
    """Whether a daily value at 00 UTC is an accumulation up to then, as ERA5-Land's is."""
    meaning = layer.meaning
    if meaning.by_day or meaning.method or (layer.times.stamps % DAY).any():
        return False
    if meaning.land:
        return meaning.step_type == "accum" or (name == "tp" and not meaning.step_type)
    # ERA5's own grid has no day's total at 00 UTC, so someone has summed its hours by day.
    quarter_degree = any(
        np.isclose(np.abs(np.diff(x[:2])), 0.25).any() for x in (layer.lat, layer.lon)
    )
    return meaning.step_type == "accum" and not quarter_degree


def check_year_in_name(name: str, times: Times, label: str) -> None:
    """Some of IMD's yearly files carry another year's time axis."""
    if re.search(r"[0-9a-f]{8}-?[0-9a-f]{4}-?[0-9a-f]{4}", name):
        return  # the CDS names downloads by a hash
    named = re.findall(r"(?:(?<![\dvV])|(?<=0p25))((?:19|20)\d\d)(?![^\W_])", name)
    if len(named) != 1 or np.ptp(times.months) > 12:
        return
    held = sorted({*times.months // 12, *months_at(times.stamps, times.calendar) // 12})
    if int(named[0]) not in held:
        raise InputError(
            f"{label} is named for {named[0]}, but its time axis is in {held[0]}; "
            "correct the axis, or rename the file if the axis is right."
        )
