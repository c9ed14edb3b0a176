"""Cutting one field and year out of a CDS reply, whichever layout the reply has."""

import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from ktarma.core.months import month_of
from ktarma.data.download import clock
from ktarma.data.download.era5_files import STEP, FieldYear
from ktarma.data.download.faults import Fault
from ktarma.data.download.store import CannotSave, saving
from ktarma.data.values.variables import SHORT_NAMES

FINAL, EARLY = "0001", "0005"
# ERA5T is replaced about two months after it appears.
EARLY_MONTHS = 3
OLD_AXES = {"date": "valid_time", "time": "valid_time", "level": "pressure_level"}
READ_ERRORS = (OSError, RuntimeError, ValueError, KeyError, zipfile.BadZipFile, zlib.error)


@contextmanager
def open_reply(path: Path) -> Iterator[list[xr.DataArray]]:
    """The reply's gridded variables, unread, with months (as integers) along valid_time."""
    with ExitStack() as stack:
        try:
            parts = [
                stack.enter_context(xr.open_dataset(member, engine="netcdf4"))
                for member in _members(path)
            ]
            grids = [grid for part in parts for grid in part.data_vars.values() if grid.ndim >= 2]
            variables = [_by_month(grid) for grid in grids if "latitude" in grid.dims]
        except CannotSave:
            raise
        except READ_ERRORS:
            raise Fault("it is not readable NetCDF with a time axis") from None
        yield variables


def extract(
    variables: list[xr.DataArray], file: FieldYear, *, only_level: bool
) -> xr.Dataset | None:
    """The file's content in today's CDS layout, or None if no month of it is in the reply."""
    short_name = SHORT_NAMES.get(file.variable)
    matches = [grid for grid in variables if short_name in (None, grid.name)]
    if len({grid.name for grid in matches}) != 1:
        raise Fault(f"{file.variable} cannot be found in it")
    try:
        # A zip may hold ERA5 and ERA5T months of one variable in separate members.
        maps = [
            found
            for grid in matches
            for found in _maps(_at_level(grid, file, only_level), file.year)
        ]
    except READ_ERRORS:
        raise Fault(f"{file.label} for {file.year} cannot be read from it") from None
    if not maps:
        return None
    _check_area(matches[0], file)
    return _assemble(maps, matches[0], file.level)


def _members(path: Path) -> list[Path]:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return [path]
    members: list[Path] = []
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".nc"):
                members.append(path.with_name(f"member{len(members)}.nc"))
                target = members[-1]
                with archive.open(name) as source, saving(target), target.open("wb") as file:
                    shutil.copyfileobj(source, file)
    return members


def _by_month(grid: xr.DataArray) -> xr.DataArray:
    for old, new in OLD_AXES.items():
        if old in grid.coords and new not in grid.dims:
            grid = grid.drop_vars(new, errors="ignore").rename({old: new})
    if "valid_time" not in grid.dims:
        grid = grid.expand_dims("valid_time")
    stamps = grid["valid_time"].values
    if stamps.dtype.kind == "M":
        months = stamps.astype("datetime64[M]").astype(int) + month_of(1970, 1)
    else:
        months = np.array([month_of(int(s) // 10000, int(s) // 100 % 100) for s in stamps])
    if len(set(months)) < len(months):
        raise Fault("it has several times in a month, so it is not monthly means")
    return grid.assign_coords(valid_time=months)


def _at_level(grid: xr.DataArray, file: FieldYear, only_level: bool) -> xr.DataArray:
    # Older replies leave out the level when only one was asked for.
    if file.level is None or (only_level and "pressure_level" not in grid.coords):
        return grid
    if file.level not in grid["pressure_level"].values:
        raise Fault(f"{file.variable} at {file.level} hPa cannot be found in it")
    return grid.sel(pressure_level=file.level) if "pressure_level" in grid.dims else grid


def _maps(grid: xr.DataArray, year: int) -> Iterator[tuple[int, str, np.ndarray]]:
    """Month, expver and values of each map of the year that is not empty."""
    grid = grid.isel(valid_time=np.flatnonzero(grid["valid_time"].values // 12 == year))
    layers = [grid]
    if "expver" in grid.dims:
        layers = [grid.isel(expver=i) for i in range(grid.sizes["expver"])]
    for layer in layers:
        months = layer["valid_time"].values
        if "expver" in layer.coords:
            versions = np.broadcast_to(layer["expver"].values, months.shape)
        else:
            # Older replies name the version only when they mix two.
            is_recent = months >= clock.this_month() - EARLY_MONTHS
            versions = np.where(is_recent, EARLY, FINAL)
        values = layer.transpose("valid_time", "latitude", "longitude").values
        for month, version, one_map in zip(months, versions, values, strict=True):
            if np.isfinite(one_map).any():
                yield int(month), f"{int(version):04d}", one_map


def _check_area(grid: xr.DataArray, file: FieldYear) -> None:
    north, west, south, east = file.area
    latitude = grid["latitude"].values
    east_of_west = (grid["longitude"].values - west + STEP) % 360 - STEP
    edges = [latitude.max(), latitude.min(), east_of_west.min(), east_of_west.max()]
    if not np.allclose(edges, [north, south, 0, (east - west) % 360], rtol=0, atol=STEP * 1.01):
        raise Fault("it covers another area than the one asked for")


def _assemble(
    maps: list[tuple[int, str, np.ndarray]], like: xr.DataArray, level: int | None
) -> xr.Dataset:
    values: dict[int, np.ndarray] = {}
    versions: dict[int, str] = {}
    # FINAL sorts first, so ERA5T only fills what it leaves empty.
    for month, version, one_map in sorted(maps, key=lambda found: found[:2]):
        known = values.get(month, np.full(one_map.shape, np.nan))
        gaps = np.isnan(known) & np.isfinite(one_map)
        if gaps.any():
            values[month], versions[month] = np.where(gaps, one_map, known), version
    times = (np.array(list(values)) - month_of(1970, 1)).astype("datetime64[M]")
    grid = xr.DataArray(
        np.array(list(values.values()), dtype="float32"),
        dims=("valid_time", "latitude", "longitude"),
        coords={
            "valid_time": times.astype("datetime64[ns]"),
            "latitude": ("latitude", like["latitude"].values, {"units": "degrees_north"}),
            "longitude": ("longitude", like["longitude"].values, {"units": "degrees_east"}),
            "expver": ("valid_time", list(versions.values())),
        },
        attrs={key: like.attrs[key] for key in ("units", "long_name") if key in like.attrs},
    )
    if level is not None:
        grid = grid.expand_dims(pressure_level=[float(level)], axis=1)
        grid["pressure_level"].attrs["units"] = "hPa"
    return grid.to_dataset(name=like.name)
