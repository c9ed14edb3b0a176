"""Finding the wanted variable and level among grid files."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Cells, listing
from ktarma.data.files.kinds import DataFile
from ktarma.data.grids import geotiff, grib, imd, netcdf
from ktarma.data.grids.calendars import months_at
from ktarma.data.grids.layer import Layer, Offer
from ktarma.data.grids.open_file import OpenFile
from ktarma.data.tables.headings import names_other_weather
from ktarma.data.values.request import Request
from ktarma.data.values.units import parse_units
from ktarma.data.values.variables import is_rain_name, key, matching

_IMD_NAMES = {"rain", "rainfall", "rf"}


def _offers(file: DataFile, opened: OpenFile, start: str | None = None) -> list[Offer]:
    if file.kind == "tiff":
        return geotiff.offers(file, opened, start)
    if file.kind == "netcdf":
        return netcdf.offers(file, opened)
    return grib.offers(file) if file.kind == "grib" else imd.offers(file)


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
