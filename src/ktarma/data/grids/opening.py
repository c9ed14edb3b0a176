"""Finding the wanted variable and level among grid files."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.data.field import Cells, Request, listing
from ktarma.data.files.kinds import DataFile, first_day_and_length
from ktarma.data.grids import geotiff, grib, netcdf
from ktarma.data.grids.layer import DAY, Layer, Meaning, Offer, OpenFile, Times, months_at, seconds
from ktarma.data.tables.headings import names_other_weather
from ktarma.data.units import parse_units
from ktarma.data.variables import is_rain_name, key, matching

_IMD_NAMES = {"rain", "rainfall", "rf"}

_IMD_LAT = 6.5 + 0.25 * np.arange(129)
_IMD_LON = 66.5 + 0.25 * np.arange(135)
_IMD_DAY_BYTES = 4 * len(_IMD_LAT) * len(_IMD_LON)
_IMD_FILL = -999


def _offers(file: DataFile, opened: OpenFile, start: str | None = None) -> list[Offer]:
    if file.kind == "tiff":
        return geotiff.offers(file, opened, start)
    if file.kind == "netcdf":
        return netcdf.offers(file, opened)
    if file.kind == "grib":
        return grib.offers(file)
    return [Offer("rain", None, partial(_imd_layers, file), is_rain=True)]


def months_held(file: DataFile) -> set[int]:
    """Of every variable that can be read, since the file's user is not known here."""
    months: set[int] = set()
    refusals = []
    with closing(OpenFile()) as opened:
        for offer in {x.name: x for x in _offers(file, opened) if x.dated}.values():
            try:
                layers = offer.load()
            except InputError as refusal:
                refusals.append(refusal)
                continue
            months.update(month for x in layers for month in _months(x, offer.name))
    if not months:
        empty = InputError(f"{file.label} holds no grid with a time axis; leave it out of `path`.")
        raise next(iter(refusals), empty)
    return months


def _months(layer: Layer, name: str) -> list[int]:
    """A stamp at midnight may end a period of the month before; only all the files can tell."""
    times = layer.times
    months = times.months.tolist()
    stamps = sorted(times.stamps[:2].tolist())
    within_days = len(stamps) == 1 or stamps[1] - stamps[0] <= 86400
    accumulated = layer.meaning.step_type in ("accum", "avg") or name == "tp"
    if times.bounds is None and within_days and accumulated:
        months += months_at(times.stamps - 1, times.calendar).tolist()
    return months


def open_layers(
    files: Sequence[DataFile], request: Request, opened: OpenFile, start: str | None
) -> tuple[str, list[Layer]]:
    """The variable's name in the files, and its layers."""
    held = [_offers(file, opened, start) for file in files]
    everything = [offer for offers in held for offer in offers]
    where = listing((file.label for file in files), most=2)
    variable = request.variable
    names = list(dict.fromkeys(offer.name for offer in everything))
    if len(names) == 1 and all(file.kind == "tiff" for file in files):
        variable = names[0]  # an image has no variable's name, only a file's
    if request.rain and (places := _a_variable_a_place(everything, variable)):
        request.found.add("no variable is named for rain", "read each as a place", places=names)
        return "rain", places
    variable = variable or _only_rain(everything, where)
    chosen = []
    for offers in held:
        meant = matching(variable, {offer.name for offer in offers})
        if not meant and request.rain and key(variable) in _IMD_NAMES:
            meant = [offer.name for offer in offers if key(offer.name) in _IMD_NAMES]
        chosen += [o for o in offers if o.name in meant and request.level in (None, o.level)]
    if not chosen:
        wanted = variable if request.rain else request.name
        has = listing(dict.fromkeys(map(str, everything)), most=20) or "no grid"
        raise InputError(
            f"There is no {wanted} in {where} (found: {has}); correct `variable`"
            f"{'' if request.level is None else ' or `level`'}."
        )
    if len({offer.level for offer in chosen}) > 1:
        has = listing(dict.fromkeys(map(str, chosen)), most=20)
        raise InputError(f"There are several levels in {where} ({has}); set `level` to one.")
    request.found.state("variable", str(chosen[0]))
    taken = {offer.name for offer in chosen}
    if others := [name for name in names if name not in taken]:
        request.found.state("ignored", listing(others))
    layers = [layer for offer in chosen for layer in offer.load()]
    if not layers:
        raise InputError(f"'{variable}' in {where} has no values; fetch it again.")
    return chosen[0].name, layers


def _a_variable_a_place(offers: list[Offer], variable: str | None) -> list[Layer]:
    """Several series in one unit of rain, under names that are not those of any weather."""
    names = {offer.name for offer in offers}
    if len(names) < 2 or not all(offer.is_series for offer in offers):
        return []
    if any(map(names_other_weather, names)) or (
        any(map(is_rain_name, names))
        if variable is None
        else matching(variable, names) or not is_rain_name(variable)
    ):
        return []
    layers = [(offer.name, layer) for offer in offers for layer in offer.load()]
    units = {layer.meaning.units for _, layer in layers}
    if len(units) > 1 or not parse_units(units.pop() or "mm"):
        return []
    return [replace(x, stations=Cells(np.array([name]), x.lat, x.lon)) for name, x in layers]


def _only_rain(offers: list[Offer], where: str) -> str:
    rain = sorted({offer.name for offer in offers if offer.is_rain})
    if len(rain) == 1 or (rain and set(map(key, rain)) <= _IMD_NAMES):
        return rain[0]
    # A lone height in metres would pass for rain, so even one variable must be named.
    names = listing(sorted({offer.name for offer in offers}), 20) or "no grid"
    raise InputError(f"Set `variable` to the rainfall in {where} (found: {names}).")


def _imd_layers(file: DataFile) -> list[Layer]:
    """IMD's binary 0.25° rainfall: float32 by (day, latitude, longitude), with no header."""
    first, days = first_day_and_length(file.path.name, file.label)
    size = file.path.stat().st_size
    if size != days * _IMD_DAY_BYTES:
        raise InputError(
            f"{file.label} has {size:,} bytes, but IMD's 0.25° rainfall for "
            f"{first if days == 1 else first.year} has {days * _IMD_DAY_BYTES:,}; "
            "check the date in its name, or fetch it again."
        )
    times = Times(seconds(first.year, first.month, first.day) + DAY * np.arange(days), step="day")
    meaning, read = Meaning("mm", "IMD's format"), partial(_imd_read, file)
    return [
        Layer(file.label, "IMD binary grid", _IMD_LAT, _IMD_LON, times, meaning, read, days == 1)
    ]


def _imd_read(file: DataFile, steps: NDArray[np.int64], rows: slice, cols: slice) -> NDArray:
    days = np.memmap(file.path, "<f4", mode="r").reshape(-1, len(_IMD_LAT), len(_IMD_LON))
    block = np.array(days[steps, rows, cols], float)
    block[block == _IMD_FILL] = np.nan
    return block
