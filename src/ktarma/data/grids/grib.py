"""GRIB files of observations or reanalyses, as layers."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.data.files.kinds import DataFile
from ktarma.data.formats import grib
from ktarma.data.grids.layer import (
    HOUR,
    Layer,
    Meaning,
    Offer,
    Times,
    month_starts,
    months_at,
    seconds,
)
from ktarma.data.grids.periods import check_year_in_name
from ktarma.data.variables import is_rain_name

# By GRIB2's code for a unit of time, which ecCodes uses for both editions.
_SECONDS = {0: 60, 1: HOUR, 2: 24 * HOUR, 10: 3 * HOUR, 11: 6 * HOUR, 12: 12 * HOUR, 13: 1}
_MONTH = 3
_METHODS = {"accum": "sum", "avg": "mean", "max": "maximum", "min": "minimum"}


class _Step(NamedTuple):
    name: str
    level: float | None
    start: int  # of its period, which has no length unless the message gives one
    end: int
    step_type: str
    provisional: bool
    grid: str


def offers(file: DataFile) -> list[Offer]:
    groups: dict[tuple[str, float | None], dict[int, _Step]] = defaultdict(dict)
    for offset, step in grib.scan(file, _step).items():
        groups[step.name, step.level][offset] = step
    return [
        Offer(name, level, partial(_layers, file, steps), is_rain_name(name))
        for (name, level), steps in groups.items()
    ]


def _step(message: grib.Message) -> _Step:
    get, early = message.get, message.find("expver", str) == "0005"
    level = float(get("level")) if get("typeOfLevel") == "isobaricInhPa" else None
    return _Step(get("cfVarName"), level, *_period(message), early, get("md5GridSection"))


def _time(day: int, clock: int) -> int:
    midnight = seconds(day // 10000, day // 100 % 100, day % 100)
    return midnight + clock // 100 * HOUR + clock % 100 * 60


def _period(message: grib.Message) -> tuple[int, int, str]:
    """The start and end of what a message covers, and its kind of step."""
    get, find = message.get, message.find
    step_type, origin = get("stepType"), _time(get("dataDate"), get("dataTime"))
    first_edition = get("edition") == 1
    unit = "indicatorOfUnitOfTimeRange" if first_edition else "indicatorOfUnitForTimeRange"
    if step_type in _METHODS and find(unit, int) == _MONTH:
        # ecCodes would count 30 days to each.
        lead = (
            0
            if first_edition or get("indicatorOfUnitOfTimeRange", int) == _MONTH
            else (get("forecastTime", int) * _SECONDS[get("indicatorOfUnitOfTimeRange", int)])
        )
        first = get("P1") if first_edition else get("forecastTime", int) * (not lead)
        last = get("P2") if first_edition else first + get("lengthOfTimeRange")
        month = months_at(np.array([origin + lead]), "standard")[0]
        start, end = month_starts(month + np.array([first, last]).clip(0, 1200), "standard")
        return int(start), int(end), step_type
    end = _time(get("validityDate"), get("validityTime"))
    if find("stream") == "moda":
        # An accumulation's own date is the evening before, and its steps are not its month.
        moment = end if first_edition else (origin + end) // 2
        return moment, moment, "avgad"
    from_ecmwf = first_edition and get("centre") == "ecmf"
    if from_ecmwf and step_type == "instant" and get("shortName") == "tp" and end > origin:
        return origin, end, "accum"  # older forecasts do not mark their accumulations
    if step_type not in _METHODS:
        return end, end, step_type
    if step_type == "accum" and find("marsClass") == "l5":
        return origin, end, step_type  # ERA5-Land accumulates from 00 UTC, whatever its steps say
    return origin + get("startStep", int) * _SECONDS[get("stepUnits", int)], end, step_type


def _layers(file: DataFile, steps: dict[int, _Step]) -> list[Layer]:
    if len({step.grid for step in steps.values()}) > 1:
        raise grib.not_one_grid(file.label)
    with grib.opened(file, min(steps)) as first:
        (lat, lon), units = first.axes(), first.get("units")
    # NCEP gives a rate both at an instant and as a mean, and the mean is the better.
    kinds = {step.step_type for step in steps.values()}
    offsets = [at for at, x in steps.items() if x.step_type != "instant" or len(kinds) == 1]
    messages = [steps[at] for at in offsets]
    if len(kinds - {"instant"}) > 1:
        raise InputError(f"{file.label} mixes {' and '.join(sorted(kinds))} values; keep one kind.")
    step_type = messages[0].step_type
    edges = np.array([(message.start, message.end) for message in messages], np.int64)
    if (np.diff(edges) < 0).any() or edges.min() < seconds(1, 1) or edges.max() >= seconds(9999, 1):
        raise InputError(f"{file.label} is damaged GRIB (impossible dates); fetch it again.")
    bounded = bool(np.diff(edges).any())
    times = Times(edges[:, 1], bounds=edges if bounded else None, exact=True)
    check_year_in_name(file.path.name, times, file.label)
    method = _METHODS.get(step_type, "") if bounded else ""
    meaning = Meaning(units, "the GRIB parameter", method, step_type=step_type)
    provisional = np.array([message.provisional for message in messages])
    read = partial(_read, file, offsets)
    return [Layer(file.label, "GRIB", lat, lon, times, meaning, read, provisional)]


def _read(file: DataFile, offsets: list[int], steps: NDArray, rows: slice, cols: slice) -> NDArray:
    blocks = []
    for step in steps:
        with grib.opened(file, offsets[step]) as message:
            blocks.append(message.values()[rows, cols].copy())
    return np.array(blocks)
