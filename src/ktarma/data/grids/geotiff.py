"""GeoTIFF: a stack with a band a step, or a file a step. Only names can date them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.core.months import NAMES, month_of
from ktarma.data.field import Floats, Ints
from ktarma.data.files import limits
from ktarma.data.files.kinds import DataFile, gis_library
from ktarma.data.grids.layer import (
    DAY,
    HOUR,
    Layer,
    Meaning,
    Offer,
    OpenFile,
    Times,
    month_starts,
    seconds,
)
from ktarma.data.variables import is_rain_name

_YEAR, _MONTH, _DAY = r"(?P<year>(?:18|19|20)\d\d)", r"(?P<month>0[1-9]|1[0-2])", r"[0-3]\d"
_CLOCK = (
    r"(?:(?:T|[-_. ]S?|)(?P<hour>[01]\d|2[0-3])"
    r"(?:[:.]?(?P<minute>[0-5]\d)(?:[:.]?\d\d)?|(?<=T\d\d)))?"
)
_WORD = (
    r"(?<![a-z])(?P<word>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?"
    r"|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
# The fuller forms first, so that a day is never taken for its month.
_FORMS = [
    re.compile(rf"(?<!\d){form}(?!\d)", re.IGNORECASE)
    for form in (
        rf"{_YEAR}(?P<mark>[-_./ ]?){_MONTH}(?P=mark)(?P<day>{_DAY}){_CLOCK}",
        rf"{_YEAR}[-_./ ](?P<month>\d\d?)[-_./ ](?P<day>{_DAY})",
        rf"{_YEAR}[-_./ ](?P<month>\d\d?)[-_./ ](?P<part>[1-9])",
        rf"{_YEAR}[-_.]?{_MONTH}[-_.]?(?:dk?|dek|p|pt)(?P<part>[1-6])",
        rf"(?P<day>{_DAY})[-_. ]?{_WORD}[-_. ]?{_YEAR}",
        rf"{_YEAR}[-_. ]?{_WORD}[-_. ]?(?P<day>{_DAY})",
        rf"{_YEAR}[-_]?(?P<ordinal>[0-3]\d\d)",
        rf"{_YEAR}[-_./ m]?{_MONTH}",
        rf"{_YEAR}[-_./ ](?P<month>[1-9])",
        rf"{_WORD}[-_. ]?{_YEAR}",
        rf"{_YEAR}[-_. ]?{_WORD}",
        rf"(?<!\d[-_.]){_MONTH}[-_.]{_YEAR}",
        _YEAR,
    )
]
_FIRST_WORDS = [name.lower() for name in NAMES]


def _opener(file: DataFile) -> Any:
    rasterio = gis_library("rasterio", f"{file.label} is a GeoTIFF")
    return partial(rasterio.open, driver="GTiff")


def offers(file: DataFile, opened: OpenFile, start: str | None = None) -> list[Offer]:
    """Bands are grouped by what their descriptions say besides a date."""
    with opened(file, _opener(file)) as image:
        descriptions = [text or "" for text in image.descriptions]
    bands: dict[str, list[int]] = defaultdict(list)
    own_name = without_dates(file.path.stem) or "band"
    for band, text in enumerate(descriptions, 1):
        name = re.sub(r"(?i)^(band|layer|lyr)\d*$", "", without_dates(text))
        bands[name or own_name].append(band)
    return [
        Offer(name, None, partial(_layers, file, opened, numbers, start), _is_rain(name))
        for name, numbers in bands.items()
    ]


def _is_rain(name: str) -> bool:
    return any(is_rain_name(word) or word.lower() in ("prec", "chirps") for word in name.split("_"))


def _layers(file: DataFile, opened: OpenFile, bands: list[int], start: str | None) -> list[Layer]:
    with opened(file, _opener(file)) as image:
        limits.check_axes(file.label, image.shape)
        lat, lon = _axes(image, file.label)
        descriptions = image.descriptions
        times = _times(file, [descriptions[band - 1] or "" for band in bands], start)
        tags = {k.lower(): x for k, x in (image.tags() | image.tags(bands[0])).items()}
        meaning = Meaning(image.units[bands[0] - 1] or tags.get("units") or tags.get("unit", ""))
        at = np.array(bands) - 1
        scales, offsets = np.array(image.scales)[at], np.array(image.offsets)[at]
        if not meaning.units and "chirps" in file.path.name.lower():
            is_float = image.dtypes[0].startswith("float")  # integers would be someone's rescaling
            meaning = Meaning("mm", "CHIRPS in the file's name") if is_float else meaning
    read = partial(_read, file, opened, np.array(bands), scales, offsets)
    return [Layer(file.label, "GeoTIFF", lat, lon, times, meaning, read)]


def _axes(image: Any, label: str) -> tuple[Floats, Floats]:
    to_map = image.transform
    if to_map.is_identity:
        raise InputError(f"{label} is a TIFF without coordinates; export it as a GeoTIFF.")
    lat = to_map.f + to_map.e * (np.arange(image.height) + 0.5)
    lon = to_map.c + to_map.a * (np.arange(image.width) + 0.5)
    in_degrees = (np.abs(lat) <= 90.001).all() and (np.abs(lon) <= 720).all()
    rotated = to_map.b or to_map.d or (image.crs and "ob_tran" in image.crs.to_wkt())
    if not in_degrees or rotated or (image.crs and not image.crs.is_geographic):
        raise InputError(
            f"{label} is not on a latitude–longitude grid; "
            "convert it with `gdalwarp -t_srs EPSG:4326`."
        )
    return lat.round(5), lon.round(5)


def _times(file: DataFile, descriptions: list[str], start: str | None) -> Times:
    count, name = len(descriptions), file.path.stem
    if described := times_of_names(descriptions):
        if start is not None:
            raise InputError(f"The bands of {file.label} have their own dates; remove `start`.")
        return described
    if start is not None:
        return times_from(start, count)
    times = times_of_names([name]) if count == 1 else times_of_span(name, count)
    if times is not None:
        return times
    if count == 1:
        raise InputError(
            f"The name of {file.label} gives no month or day; name it like rain_2001-01.tif or "
            "rain_2001-01-31.tif, or leave it out of `path`."
        )
    raise InputError(
        f"The {count} bands of {file.label} have no dates; set `start` to the first one's month "
        "(like 1983-01) if they are monthly, or to its day (1983-01-01) if they are daily."
    )


def _read(
    file: DataFile,
    opened: OpenFile,
    bands: Ints,
    scales: Floats,
    offsets: Floats,
    steps: Ints,
    rows: slice,
    cols: slice,
) -> NDArray:
    window = ((rows.start, rows.stop), (cols.start, cols.stop))
    with opened(file, _opener(file)) as image:
        block = image.read(bands[steps].tolist(), window=window, masked=True)
        values = np.ma.filled(block.astype(float), np.nan)
        return values * scales[steps, None, None] + offsets[steps, None, None]


class Date(NamedTuple):
    start: int
    end: int
    precision: Literal["year", "month", "part", "day", "hour"]


def dates_in(text: str) -> list[Date]:
    """All the dates of the first form that gives any."""
    for form in _FORMS:
        try:
            if dates := [_date(match.groupdict()) for match in form.finditer(text)]:
                return dates
        except ValueError:
            return []
    return []


def _date(parts: dict[str, str]) -> Date:
    year, word = int(parts["year"]), parts.get("word")
    if ordinal := parts.get("ordinal"):
        start = seconds(year, 1) + (int(ordinal) - 1) * DAY
        if not seconds(year, 1) <= start < seconds(year + 1, 1):
            raise ValueError("no such day")
        return Date(start, start + DAY, "day")
    if not word and not parts.get("month"):
        return Date(seconds(year, 1), seconds(year + 1, 1), "year")
    month = _FIRST_WORDS.index(word[:3].lower()) + 1 if word else int(parts["month"])
    if not (day := parts.get("day") or parts.get("part")):
        return Date(seconds(year, month), seconds(year + month // 12, month % 12 + 1), "month")
    start = seconds(year, month, int(day))
    if parts.get("hour"):
        start += HOUR * int(parts["hour"]) + 60 * int(parts["minute"] or 0)
        return Date(start, start, "hour")
    return Date(start, start + DAY, "day" if parts.get("day") else "part")


def without_dates(text: str) -> str:
    """What is left of a name to tell one variable from another."""
    words = re.findall(r"[^\W_]+", re.sub(_WORD, " ", _FORMS[0].sub(" ", text), flags=re.I))
    words = [re.sub(r"\d{4,}.*|^[a-z]?\d+$", "", word, flags=re.I) for word in words]
    return "_".join(word for word in words if len(word) > 1)


def times_of_names(names: Sequence[str]) -> Times | None:
    """A step for each name, if each holds a month or a day."""
    dates = [dates_in(name) for name in names]
    if not all(dates) or any(each[0].precision == "year" for each in dates):
        return None
    stamps = np.array([each[0].start for each in dates], np.int64)
    precisions = {each[0].precision for each in dates}
    if all(len(each) == 2 and each[0].start < each[1].start for each in dates):
        # A range of days may name its last day or the one after, as time bounds may.
        in_months = precisions == {"month"}
        ends = [each[1].end if in_months else each[1].start for each in dates]
        return Times(stamps, bounds=np.column_stack([stamps, ends]), exact=in_months)
    if precisions == {"part"}:
        return Times(stamps, step="part")
    return Times(stamps, step="month" if precisions == {"month"} else None)


def times_of_span(name: str, count: int) -> Times | None:
    """Bands that fill the year, month or range in a file's name exactly."""
    if not (dates := dates_in(name)):
        return None
    start, end = dates[0].start, dates[-1].end
    if count * DAY == end - start:
        return Times(start + DAY * np.arange(count), step="day")
    first = int(Times(np.array([start])).months[0])
    edges = month_starts(first + np.arange(count + 1), "standard")
    return Times(edges[:-1], step="month") if (edges[0], edges[-1]) == (start, end) else None


def times_from(start: str, count: int) -> Times:
    """Bands from the setting `start`: a month for monthly ones, a day for daily ones."""
    try:
        if not (parts := re.fullmatch(r"([12]\d{3})-(\d\d)(?:-(\d\d))?", start)):
            raise ValueError(start)
        first = seconds(int(parts[1]), int(parts[2]), int(parts[3] or 1))
    except ValueError:
        raise InputError(
            f"`start` is '{start}'; write the first band's month like 1983-01, or its day like "
            "1983-01-01."
        ) from None
    if parts[3]:
        return Times(first + DAY * np.arange(count), step="day")
    months = month_of(int(parts[1]), int(parts[2])) + np.arange(count)
    return Times(month_starts(months, "standard"), step="month")
