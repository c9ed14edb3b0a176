"""What providers share: choosing the variable, naming places, and totals of several days."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import UNNAMED, Cells, Floats, Ints, folded, listing
from ktarma.data.files import limits
from ktarma.data.tables.headings import plain
from ktarma.data.tables.providers.table import Periods
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.sheet import Flags, Sheet
from ktarma.data.timesteps import DAY, Times, month_at, month_start
from ktarma.data.values.numbers import read_number
from ktarma.data.values.request import Request
from ktarma.data.values.variables import is_rain_name

Places = tuple[Cells, Ints]  # and each row's position among them


def bracketed(heading: str) -> str:
    """The unit that ends a heading such as 'Rainfall amount (millimetres)'."""
    match = re.search(r"\(([^()]*)\)$", unicodedata.normalize("NFKC", heading))
    return match[1] if match else ""


def choose(label: str, names: Sequence[str], rain: Sequence[str], request: Request) -> str:
    """The name that is asked for. `rain` are the names that hold rain, the best first."""
    wanted, names = plain(request.variable or ""), list(dict.fromkeys(names))
    rain = [name for name in rain if name in names]
    named = [name for name in names if wanted and plain(name) == wanted]
    named = named or [name for name in names if wanted and plain(name.split("(")[0]) == wanted]
    if not named and (request.variable is None or is_rain_name(request.variable)):
        named = rain[:1]
    named = named or [name for name in rain if wanted and plain(name).startswith(wanted)][:1]
    has = f"(found: {listing(names, 20)})"
    if request.rain and not rain:
        raise InputError(f"{label} holds no rain {has}; download the provider's file of rain.")
    if len(named) != 1:
        raise InputError(
            f"There is no single {request.variable} in {label} {has}; correct `variable`."
        )
    if request.rain and named[0] not in rain:
        raise InputError(f"In {label}, {named[0]} is not the rain; set `variable` to {rain[0]}.")
    request.found.state("variable", named[0])
    if others := [name for name in names if name != named[0]]:
        request.found.state("ignored", listing(others))
    return named[0]


def choose_column(
    table: Sheet, rain: Sequence[str], request: Request, keys: Sequence[int | None]
) -> int:
    """The same for a column: `rain` are plain headings, and `keys` the columns of no variable."""
    names = [name for at, name in enumerate(table.headings) if name and at not in keys]
    held = [name for key in rain for name in names if plain(name) == key]
    name = choose(table.label, names, held, request)
    if names.count(name) > 1:
        raise InputError(f"{table.label} has several columns '{name}'; keep one.")
    return table.headings.index(name)


def station_columns(label: str, names: Sequence[str], request: Request) -> Ints:
    """Of a column a station: all of them, or the one that `variable` names."""
    limits.check_name(max(names, key=len, default=""), label)
    uses = Counter(map(folded, names))
    if wrong := [name for name in names if not name or uses[folded(name)] > 1]:
        raise InputError(f"{label} has several columns '{wrong[0]}'; give each its own name.")
    if request.variable in names:
        return np.array([names.index(request.variable)])
    if request.rain and request.variable is not None and not is_rain_name(request.variable):
        raise InputError(
            f"There is no {request.variable} in {label}, whose columns are places "
            f"({listing(names, 3)}); remove `variable`."
        )
    return np.arange(len(names))


def located(names: Sequence[str], lat: object = np.nan, lon: object = np.nan) -> Cells:
    """Places, without coordinates where those given are not degrees."""
    y, x = (np.broadcast_to(np.asarray(axis, float), len(names)) for axis in (lat, lon))
    right = (np.abs(y) <= 90) & (np.abs(x) <= 360)
    points = Cells.at(np.where(right, y, np.nan), np.where(right, x, np.nan))
    return Cells(np.array(names, dtype=str), points.lat, points.lon)


def one_station(name: str | None, lat: str | None = None, lon: str | None = None) -> Places:
    """A station as the lines above its table describe it."""
    y, x = (read_number((text or "").replace(",", "."), ".") for text in (lat, lon))
    return located([name or UNNAMED], y, x), np.zeros((), int)


def stations(
    table: Sheet, code: int, name: int | None = None, axes: Sequence[int | None] = (None, None)
) -> Places:
    """The places that a column of codes tells apart. A name that several share gets the code."""
    texts, position = table.distinct(code)
    limits.check_name(max(texts, key=len), table.label)
    if "" in texts:
        table.refuse(table.matches(code, ""), code, "names no place; name it in every row")
    _, first, same = np.unique(list(map(folded, texts)), return_index=True, return_inverse=True)
    place, codes = same[position], [texts[at] for at in first]
    last = np.zeros(len(codes), int)
    last[place] = np.arange(len(place))
    rows, names = table[last], codes
    if name is not None:
        written, which = rows.distinct(name)
        limits.check_name(max(written, key=len), table.label)
        names = [written[at] or own for at, own in zip(which, codes, strict=True)]
    uses = Counter(map(folded, names))
    names = [f"{n} ({c})" if uses[folded(n)] > 1 else n for n, c in zip(names, codes, strict=True)]
    return located(names, *(np.nan if at is None else rows.values(at) for at in axes)), place


def points(table: Sheet, lat: int, lon: int) -> Places:
    """The places that two columns of coordinates tell apart."""
    y, x = table.values(lat), table.values(lon)
    table.refuse(~(np.abs(y) <= 90), lat, "is not a latitude in degrees")
    table.refuse(~(np.abs(x) <= 360), lon, "is not a longitude in degrees")
    key = np.rint(y * 1e4).astype(np.int64) * 3_600_000 + np.rint(x * 1e4).astype(int) % 3_600_000
    _, first, place = np.unique(key, return_index=True, return_inverse=True)
    return Cells.at(y[first], x[first]), place


def as_read(table: Sheet, places: Places, periods: Periods, values: Floats) -> Readings:
    """The numbers as written: one for each row, or one for each row and column."""
    (cells, place), row = places, table.row_numbers
    if values.ndim == 2:
        place, row = (place[:, None] if place.ndim == 1 else place), row[:, None]
    start = periods[0] if periods[0].ndim == values.ndim else periods[0][:, None]
    length = periods[1].reshape(start.shape) if periods[1].ndim else periods[1]
    return Readings(table.label, cells, place, start, length, values, row)


def lone(readings: Readings) -> Readings:
    """The station's name is needed only beside other stations."""
    return replace(readings, lone_is_unnamed=True)


def provisional(readings: Readings, which: Flags, request: Request) -> Readings:
    marked(readings, which, "provisional values", "used; the provider may revise them", request)
    return replace(readings, provisional=frozenset(month_at(readings.start[which]).tolist()))


def marked(readings: Readings, which: Flags, finding: str, action: str, request: Request) -> None:
    """Note the months and places of some values."""
    if which.any():
        months = np.unique(month_at(np.unique(readings.spread(readings.start)[which])))
        names = readings.cells.name[np.unique(readings.spread(readings.place)[which])]
        request.found.add(finding, action, months, names)


def drop(readings: Readings, which: Flags, finding: str, request: Request) -> None:
    """Blank some values in place, with a note."""
    if which.any():
        marked(readings, which & ~np.isnan(readings.amount), finding, "treated as missing", request)
        readings.amount[which] = np.nan


def with_accumulations(daily: Readings, days: Floats, request: Request) -> Readings:
    """Count the empty days that a total of several `days`, dated on the last, takes in.

    A wet total that takes in an empty day of the month before belongs to neither month.
    """
    totals = np.flatnonzero((days > 1) & ~np.isnan(daily.amount))
    if not len(totals):
        return daily
    place, before = daily.spread(daily.place), days[totals].clip(max=400).astype(int) - 1
    total = np.repeat(totals, before)
    back = np.arange(len(total)) - np.repeat(before.cumsum() - before, before) + 1
    start = daily.start[total] - back * DAY
    given = ~np.isnan(daily.amount)
    empty = ~np.isin(_keys(place[total], start), _keys(place[given], daily.start[given]))
    total, start = total[empty], start[empty]
    across, within = np.zeros((2, len(days)), bool)
    across[total[start < month_start(month_at(daily.start[total]))]] = True
    across &= daily.amount != 0
    within[total] = ~across[total]
    marked(daily, within, "a total of several days", "counted in its month", request)
    drop(daily, across, "a total of several days runs over a month's end", request)
    total, start = total[within[total]], start[within[total]]
    return replace(
        daily,
        place=np.append(place, place[total]),
        start=np.append(daily.start, start),
        amount=np.append(daily.amount, np.zeros(len(total))),
        row=np.append(daily.row, daily.row[total]),
    )


def _keys(place: Ints, start: Times) -> Ints:
    days = start.astype("M8[D]").view(np.int64)
    return (days - np.datetime64("1500-01-01").view(np.int64)) + place * 300_000
