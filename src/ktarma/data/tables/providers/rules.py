"""What agencies' formats share: their table, its periods, its variable and its places."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice

import numpy as np

from ktarma.core.dates import YEARS, read_dates
from ktarma.core.errors import InputError
from ktarma.core.months import NAMES
from ktarma.data.field import UNNAMED, Cells, Findings, Floats, Ints, Request, folded, listing
from ktarma.data.files import limits
from ktarma.data.files.encodings import text_lines
from ktarma.data.files.kinds import DataFile
from ktarma.data.numbers import is_number, read_number
from ktarma.data.tables.headings import plain
from ktarma.data.tables.loading import sheet_of
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.rows import Row, first_rows, split_lines, split_rows, tidy
from ktarma.data.tables.sheet import Flags, Sheet
from ktarma.data.timesteps import (
    DAY,
    MINUTE,
    PART_DAYS,
    Lengths,
    Times,
    days_in,
    month_at,
    month_parts,
    month_start,
    part_of,
    step_of,
    whole_months,
)
from ktarma.data.variables import is_rain_name

Periods = tuple[Times, Lengths]

MONTH_HEADINGS = tuple(name.lower() for name in NAMES)
_TOP_LINES = 300
_DATE_LIKE = re.compile(r"(-?\d[\w/.,+:-]*( \w+ \d+)?( [\d:.+Z]+)?)|[A-Za-z]{3,9}[ -]\d.*")
_NOTE = re.compile(r"#.*|.*:|(total|sum|mean|average|jumlah|rata|m[eé]dia)\b.*", re.IGNORECASE)

Places = tuple[Cells, Ints]  # and each row's position among them


def head_rows(head: str) -> Iterator[list[str]]:
    """Each line's cells, roughly split, for a signature to look at."""
    for line in head.splitlines():
        start = line[: 5000 if re.search("[A-Za-z]", line) else 200]  # numbers head nothing
        yield [cell.strip("\"' #\ufeff") for cell in re.split(r"[,;\t|]", start)]


def has_headings(head: str, test: Callable[[set[str]], object]) -> bool:
    return any(map(test, _plain_rows(head)))


@lru_cache(1)  # every format looks at the same head
def _plain_rows(head: str) -> list[set[str]]:
    return [set(map(plain, cells)) for cells in head_rows(head)]


def read_text(file: DataFile) -> str:
    """A text file, or a workbook with tabs between its cells."""
    if file.kind == "text":
        return "".join(text_lines(file))
    return "".join("\t".join(cells) + "\n" for _, cells in split_rows(file, ""))


def read_table(file: DataFile, keys: Collection[str], *, notes_beside: bool = False) -> Sheet:
    """The table under the first row of headings with one of `keys`, the plain names of its time."""
    separator, (number, headings), notes = _find_headings(file, keys)
    rows = (row for row in split_rows(file, separator) if row[0] > number)
    top = first_rows(rows)
    named = max(at for at, heading in enumerate(headings) if heading) + 1
    if notes_beside:  # after an empty column
        key = next(at for at, heading in enumerate(headings) if plain(heading) in keys)
        named = [*headings, ""].index("", key)
        notes += [",".join(cells[named:]) for _, cells in [(0, headings), *top[:30]]]
        top = [(at, cells[:named]) for at, cells in chain(top, rows)]
    table = sheet_of(file, separator, (number, headings[:named]), top, rows, as_text=True)
    return data_rows(replace(table, notes="\n".join(notes)), table.need(*keys))


def table_of(file: DataFile, headings: list[str], rows: dict[int, list[str]]) -> Sheet:
    """From rows that have been split already, by their numbers."""
    return _checked(sheet_of(file, "", (0, headings), [], rows.items()))


def _find_headings(file: DataFile, keys: Collection[str]) -> tuple[str, Row, list[str]]:
    """The separator, the row of headings and the lines above it."""

    def fit(cells: list[str]) -> int:
        named = [cell for cell in cells if cell]
        is_legend = len(named) < 2 or any("=" in cell or cell.endswith(":") for cell in named)
        return len(named) if not is_legend and any(plain(cell) in keys for cell in named) else 0

    def split(line: str, mark: str) -> list[str]:
        rows = split_lines([line.lstrip("#/ ")[:100_000]], mark, file.label)
        return [tidy(cell) for _, cells in rows for cell in cells]

    is_text = file.kind == "text"
    if is_text:
        lines = dict(enumerate(islice(text_lines(file), _TOP_LINES), 1))
    else:
        lines = {at: "\t".join(cells) for at, cells in islice(split_rows(file, ""), _TOP_LINES)}
    for marks in (",;\t|", " ") if is_text else "\t":
        for number, line in lines.items():
            mark = max(marks, key=lambda mark: fit(split(line, mark)))
            if fit(headings := split(line, mark)):
                above = [text.rstrip("\n") for at, text in lines.items() if at < number]
                return mark * is_text, (number, headings), above
    raise InputError(f"{file.label} has no row of headings that can be split; download it again.")


def data_rows(table: Sheet, key: int) -> Sheet:
    """Set the notes apart from the rows that have a time in the column `key`."""
    is_data = table.matches(key, _DATE_LIKE.pattern) & ~table.matches(0, "#.*")
    notes, wanted = [table.notes], list(map(plain, table.headings))
    for row in np.flatnonzero(~is_data).tolist():
        cells = table.cells(row)
        keys, is_tags = list(map(plain, cells)), all(cell[:1] in "#" for cell in cells)
        if keys != wanted and len(set(keys) & set(wanted) - {""}) > 1 and not is_tags:
            raise InputError(
                f"{table.where(row)} starts a table with other columns; "
                "keep each table in a file of its own."
            )
        if any(map(is_number, cells)) and not any(map(_NOTE.fullmatch, cells)):
            table.refuse(np.arange(len(table)) == row, key, "is not a date; correct it")
        notes.append(",".join(cells))
    return _checked(replace(table[is_data], notes="\n".join(notes)))


def _checked(table: Sheet) -> Sheet:
    if not len(table):
        raise InputError(f"{table.label} has headings but no rows of data.")
    table.check_widths()
    return replace(table, separator=",")  # so that the point in 1.234 is a decimal mark


def months_of(table: Sheet, year: int, month: int | None = None) -> Ints:
    """Each row's month, or else its January."""
    january = 12 * table.integers(year, YEARS[0], YEARS[-1])
    return january if month is None else january + table.integers(month, 1, 12) - 1


def days_of(table: Sheet, year: int, month: int, day: int) -> Times:
    months, days = months_of(table, year, month), table.integers(day, 1, 31)
    known = np.arange(months.min(), months.max() + 1)
    table.refuse(days > days_in(known)[months - known[0]], day, "is not a day of that month")
    return month_start(known)[months - known[0]] + (days - 1) * DAY


def month_columns(table: Sheet, year: int) -> tuple[list[int], Periods]:
    """For a row a year and a column a month."""
    columns = [table.need(name) for name in MONTH_HEADINGS]
    return columns, whole_months(months_of(table, year)[:, None] + np.arange(12))


def day_columns(table: Sheet, months: Ints, values: Floats) -> tuple[Ints, Times, Floats]:
    """For a row a month and a column a day: each real day's row, start and value."""
    real = np.arange(31) < days_in(months)[:, None]
    if (wrong := (~real & (values > 0)).any(axis=1)).any():
        raise InputError(
            f"{table.label}, row {table.row_numbers[wrong][0]} has a value for a day after the "
            "month's end; correct the row."
        )
    row, day = np.nonzero(real)
    return row, month_start(months)[row] + day * DAY, values[real]


def read_periods(table: Sheet, column: int, usual: str = "") -> Periods:
    """The periods that a column's dates begin. `usual` is their order, such as dmy."""
    texts, position = table.distinct(column)
    start, length = periods_of(texts, table.where_text(column), table.label, usual)
    return start[position], length[position] if length.ndim else length


def read_times(table: Sheet, column: int, usual: str = "") -> Times:
    texts, position = table.distinct(column)
    return _times(texts, table.where_text(column), usual)[0][position]


def periods_of(
    texts: Sequence[str], where: Callable[[int], str], label: str, usual: str = ""
) -> Periods:
    times, are_months = _times(texts, where, usual)
    return whole_months(month_at(times)) if are_months else spaced(times, label)


def _times(texts: Sequence[str], where: Callable[[int], str], usual: str) -> tuple[Times, bool]:
    months, day, minute = read_dates(texts, where, Findings(), usual)
    times = month_start(months) + np.maximum(day - 1, 0) * DAY + minute * MINUTE
    if (
        usual
        and len({text[:4].isdecimal() for text in texts}) > 1
        and (times[1:] < times[:-1]).any()
    ):
        raise InputError(
            f"{where(0)} has dates of two forms, out of order, as when a spreadsheet has "
            "swapped some days and months; use the file as it was downloaded."
        )
    return times, not day.any()


def spaced(times: Times, label: str) -> Periods:
    """Months, dekads, pentads, days or parts of a day, whichever the stamps' spacing shows."""
    if (step := step_of(times)) is None:
        raise InputError(
            f"The dates of {label} are not those of hours, days, pentads, dekads or months; "
            "give one of these steps."
        )
    if isinstance(step, int):
        length = np.asarray(step // 60 * MINUTE)
        return times if length < DAY else times.astype("M8[D]").astype("M8[m]"), length
    months = month_at(times)
    if size := PART_DAYS.get(step):
        return month_parts(months, part_of((times - month_start(months)) // DAY, size) + 1, size)
    return whole_months(months)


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
