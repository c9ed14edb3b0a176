"""GeoTIFF: a stack with a band a step, or a file a step."""

import re
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.data.field import Floats, Ints
from ktarma.data.files import limits
from ktarma.data.files.kinds import DataFile, gis_library
from ktarma.data.grids import name_dates
from ktarma.data.grids.layer import Layer, Meaning, Offer, Times
from ktarma.data.grids.open_file import OpenFile
from ktarma.data.values.variables import is_rain_name


def _opener(file: DataFile) -> Any:
    rasterio = gis_library("rasterio", f"{file.label} is a GeoTIFF")
    return partial(rasterio.open, driver="GTiff")


def offers(file: DataFile, opened: OpenFile, start: str | None = None) -> list[Offer]:
    """Bands are grouped by what their descriptions say besides a date."""
    with opened(file, _opener(file)) as image:
        descriptions = [text or "" for text in image.descriptions]
    bands: dict[str, list[int]] = defaultdict(list)
    own_name = name_dates.without_dates(file.path.stem) or "band"
    for band, text in enumerate(descriptions, 1):
        name = re.sub(r"(?i)^(band|layer|lyr)\d*$", "", name_dates.without_dates(text))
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
    if described := name_dates.times_of_names(descriptions):
        if start is not None:
            raise InputError(f"The bands of {file.label} have their own dates; remove `start`.")
        return described
    if start is not None:
        return name_dates.times_from(start, count)
    times = (
        name_dates.times_of_names([name]) if count == 1 else name_dates.times_of_span(name, count)
    )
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
