"""Tables and charts exported from Google Earth Engine, which give neither a unit nor a step."""

import re
from dataclasses import replace

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import UNNAMED, Request, listing
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.amounts import Unit, converted, unstated
from ktarma.data.tables.headings import plain
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.sheet import Sheet
from ktarma.data.timesteps import DAY, whole_months
from ktarma.data.units import parse_units
from ktarma.data.variables import is_rain_name

_DATE = ("systemtimestart", "datetime", "date", "time", "timestamp", "millis")
_IMAGE = ("imageid", "systemindex")
_LAT, _LON = ("lat", "latitude"), ("lon", "long", "longitude")
_NO_VALUE = {*_DATE, *_IMAGE, *_LAT, *_LON, "year", "month", "day", "geo", "systemtimeend", ""}
_PLACE = re.compile(r".*(name|code|id|station|site|district|region|label)\d?|name.*")
_REMARKS = re.compile(r"(remark|note|comment)s?", re.IGNORECASE)
_REDUCERS = ("mean", "first", "median", "sum", "value")
# An image's date in its id: 20010131, 2001_01_31 or 200101.
_IMAGE_DATE = re.compile(r"(\d{8}|\d{4}_\d\d_\d\d|\d{6})(?:_.*)?")
_PIXEL = re.compile(r"-?[\d.]+[_ ]-?[\d.]+")  # named for its coordinates
_MILLISECONDS = re.compile(r"-?\d{9,13}(\.0)?|-?\d[.,]\d+E\+?1[0-2]")
_POINT = re.compile(r'.*"Point".*\[ *(-?[\d.E-]+), *(-?[\d.E-]+) *\].*')


def recognises(head: str) -> bool:
    """With plain dates and a column a named place, an export is an ordinary table."""
    rows = rules.head_rows(head)
    for cells in rows:
        if {"systemindex", "systemtimestart"} & (keys := set(map(plain, cells))):
            first = next(rows, [])
            if not (keys & set(_DATE) or {"year", "month"} <= keys):
                return "imageid" in keys or any(map(_IMAGE_DATE.fullmatch, cells + first[:1]))
            has_bands = keys & set(_REDUCERS) or any(_is_rain(c) or _PIXEL.match(c) for c in cells)
            return bool(has_bands) or any(map(_MILLISECONDS.fullmatch, first))
    return False


def _is_rain(band: str) -> bool:
    return is_rain_name(band.split("(")[0]) or "precip" in band.lower()


def read(file: DataFile, request: Request) -> Readings:
    table = rules.read_table(file, [*_DATE, "year", *_IMAGE])
    dated = [at for at, name in enumerate(table.headings) if _IMAGE_DATE.fullmatch(name)]
    is_across = len(dated) > 1 and table.find(*_DATE, "year", "imageid") is None
    others = [at for at, name in enumerate(table.headings) if plain(name) not in _NO_VALUE]
    others = [at for at in others if not _REMARKS.fullmatch(table.headings[at])]
    others = [at for at in others if not (is_across and at in dated)]
    named = [at for at in others if _PLACE.fullmatch(plain(table.headings[at]))]
    named += [at for at in others if at not in named and not table.holds_numbers(at)]
    columns = [at for at in others if at not in named]
    if is_across:
        readings, name = _a_column_an_image(table, dated, named, request)
    else:
        readings, name = _a_row_an_image(table, columns, named, request)
    return converted(readings, "Google Earth Engine", _unit(name, readings), request)


def _a_row_an_image(
    table: Sheet, columns: list[int], named: list[int], request: Request
) -> tuple[Readings, str]:
    names, periods = [table.headings[at] for at in columns], _periods(table)
    places = _places(table, named, periods)
    rain = [name for name in names if _is_rain(name)]
    is_unsaid = request.variable is None or is_rain_name(request.variable)
    if names and all(map(_PIXEL.fullmatch, names)) and len(places[0]) == 1:
        chosen = np.array(columns)[rules.station_columns(table.label, names, request)]
        cells = rules.located([table.headings[at] for at in chosen])
        places = cells, np.arange(len(cells))[None]
        readings = rules.as_read(table, places, periods, table.values(chosen))
        return replace(readings, columns={at + 1: table.headings[at] for at in chosen}), ""
    if request.rain and not is_unsaid:
        rain = names
    elif request.rain and not rain:
        rain = [name for name in names if name.lower() in _REDUCERS]
    if request.rain and is_unsaid and len(rain) != 1 and request.variable not in rain:
        raise InputError(
            f"Set `variable` to the rainfall in {table.label} "
            f"(found: {listing(names, 20) or 'no column of numbers'})."
        )
    name = rules.choose(table.label, names, rain, request)
    return rules.as_read(table, places, periods, table.values(table.headings.index(name))), name


def _a_column_an_image(
    table: Sheet, dated: list[int], named: list[int], request: Request
) -> tuple[Readings, str]:
    """As `toBands` gives them: a row a region, under headings such as 20010131_precipitation."""
    bands = [re.sub(r"^[\d_]+", "", table.headings[at]) or "value" for at in dated]
    rain = [band for band in bands if _is_rain(band) or band == "value"]
    name = rules.choose(table.label, bands, rain, request)
    columns = [at for at, band in zip(dated, bands, strict=True) if band == name]
    start, length = _image_periods(table, [table.headings[at] for at in columns])
    periods = start[None], length[None] if length.ndim else length
    places = _places(table, named, None)
    readings = rules.as_read(table, places, periods, table.values(columns))
    return replace(readings, columns={at + 1: table.headings[at] for at in columns}), name


def _periods(table: Sheet) -> rules.Periods:
    date, year, month = table.find(*_DATE), table.find("year"), table.find("month")
    if date is not None and table.matches(date, _MILLISECONDS.pattern).any():
        stamps = table.values(date)
        minutes = stamps / (60 if (np.abs(stamps) < 1e10).all() else 60_000)
        # A spreadsheet rounds such numbers to six digits, which is hours off.
        right = (minutes % 30 == 0) & (np.abs(minutes) < 1e8)
        table.refuse(~right, date, "is no image's time in milliseconds; export the dates as text")
        return rules.spaced(minutes.astype(np.int64).astype("M8[m]"), table.label)
    if date is not None:
        return rules.read_periods(table, date)
    if year is None or month is None:
        texts, position = table.distinct(table.need(*_IMAGE))
        start, length = _image_periods(table, texts)
        return start[position], length[position] if length.ndim else length
    if (day := table.find("day")) is None:
        return whole_months(rules.months_of(table, year, month))
    return rules.spaced(rules.days_of(table, year, month, day), table.label)


def _image_periods(table: Sheet, ids: list[str]) -> rules.Periods:
    dates = [match[1] if (match := _IMAGE_DATE.fullmatch(text)) else text for text in ids]
    return rules.periods_of(dates, lambda _: table.label, table.label)


def _places(table: Sheet, named: list[int], periods: rules.Periods | None) -> rules.Places:
    """The first column that tells the rows of one image apart: a name, or else a point."""
    stamps = 1 if periods is None else np.unique(periods[0], return_counts=True)[1].max()
    count = len(table) if periods is None else stamps
    axes = table.find(*_LAT), table.find(*_LON)
    if count == 1 and (column := table.find("name", "station", "site")) is not None:
        count = len(set(table.distinct(column)[0]))
    by_kind = sorted(named, key=table.holds_numbers)
    for column in by_kind:
        if len(texts := set(table.distinct(column)[0])) == count and "" not in texts:
            return _with_points(table, rules.stations(table, column, axes=axes))
    if axes[0] is not None and axes[1] is not None:
        return rules.points(table, axes[0], axes[1])
    if (shapes := _point_table(table)) is not None:
        return rules.points(shapes, 1, 0)
    if count > 1 and by_kind:
        # Some places lack some images.
        column = max(by_kind, key=lambda at: len(table.distinct(at)[0]))
        return rules.stations(table, column)
    return rules.one_station(UNNAMED)


def _with_points(table: Sheet, places: rules.Places) -> rules.Places:
    cells, place = places
    shapes = _point_table(table[np.unique(place, return_index=True)[1]])
    if shapes is None or not np.isnan(cells.lat).all():
        return places
    return rules.located(list(cells.name), shapes.values(1), shapes.values(0)), place


def _point_table(table: Sheet) -> Sheet | None:
    """The longitude and latitude of each row, if the column .geo holds points."""
    if (column := table.find("geo")) is None:
        return None
    texts, position = table.distinct(column)
    points = [match.groups() for text in texts if (match := _POINT.fullmatch(text))]
    if len(points) < len(texts):
        return None
    codes = np.arange(2 * len(points)).reshape(-1, 2)[position]
    return replace(
        table, headings=[".geo"] * 2, texts=[x for xy in points for x in xy], codes=codes
    )


def _unit(name: str, readings: Readings) -> Unit:
    words = re.split(r"[_ ]", name)
    stated = [rules.bracketed(name), *("_".join(words[at:]) for at in range(1, len(words)))]
    for text in stated:
        if parse_units(text):
            return Unit(text, "the heading", fixed=False)
    # IMERG, GSMaP and TRMM give mm an hour, whatever their step.
    if np.max(readings.length) < DAY:
        return Unit("", "gives no units for its parts of a day", choices="mm/hour, mm or m")
    return unstated(readings.amount, readings.length)
