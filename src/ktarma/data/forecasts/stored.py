"""NetCDF files of forecasts, and the one in which a downloaded run is kept as its mean in mm."""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.files.kinds import DataFile
from ktarma.data.forecasts.fields import Fields, Wanted
from ktarma.data.forecasts.runs import Runs
from ktarma.data.formats.netcdf import least_size
from ktarma.data.grids.layer import damaged, failing_as_damage
from ktarma.data.places.geometry import bounds_of

VERSION = 1
_DAYS = "days since 1970-01-01"
_AXES = ("start", "month", "lat", "lon")


def read_netcdf(file: DataFile, wanted: Wanted) -> Fields:
    with failing_as_damage(file), netCDF4.Dataset(file.path) as raw:
        if raw.data_model.startswith("NETCDF3") and file.path.stat().st_size < least_size(raw):
            raise damaged(file)
        if _is_stored(raw):
            return _read_stored(raw, file.label, wanted)
        from ktarma.data.forecasts.arrays import read_opened  # loads xarray

        return read_opened(raw, file.label, wanted)


def write_run(path: Path, runs: Runs, start: int, model: str) -> None:
    """One start of runs on a grid. The same values always give the same bytes."""
    west = bounds_of(runs.points.lat, runs.points.lon)[1]
    lat, row = np.unique(runs.points.lat, return_inverse=True)
    lon, column = np.unique(runs.points.lon + 360 * (runs.points.lon < west), return_inverse=True)
    values = runs.values[start - runs.first]
    steps = np.flatnonzero(~np.isnan(values).all(axis=1))
    grid = np.full((1, len(steps), len(lat), len(lon)), np.nan, np.float32)
    grid[0][:, row, column] = values[steps]
    months = np.array([start, *(start + steps)]) - 12 * 1970
    days = months.astype("datetime64[M]").astype("datetime64[D]").astype(float)
    axes = {
        "start": (days[:1], _DAYS),
        "month": (days[1:], _DAYS),
        "lat": (lat, "degrees_north"),
        "lon": (lon, "degrees_east"),
    }
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.setncatts({"ktarma_runs_version": np.int32(VERSION), "ktarma_model": model})
        for name, (ticks, units) in axes.items():
            file.createDimension(name, len(ticks))
            axis = file.createVariable(name, "f8", (name,))
            axis.units = units
            axis[:] = ticks
        rain = file.createVariable("rain", "f4", _AXES)
        rain.setncatts({"long_name": "ensemble mean of the month's rain", "units": "mm"})
        rain[:] = grid


def _is_stored(file: Any) -> bool:
    """Whether `write_run` wrote it. Other tools keep the attributes of a file that they change."""
    if "ktarma_runs_version" not in file.ncattrs():
        return False
    if file.ktarma_runs_version > VERSION:
        return True
    rain = file.variables.get("rain")
    return (
        rain is not None
        and (rain.dimensions, rain.shape[:1]) == (_AXES, (1,))
        and all(getattr(file.variables.get(axis), "units", "") == _DAYS for axis in _AXES[:2])
    )


def _read_stored(file: Any, label: str, wanted: Wanted) -> Fields:
    """The general reader would do, but a model has hundreds of these files and this is quicker."""
    if file.ktarma_runs_version > VERSION:
        raise InputError(f"{label} was stored by a later ktarma; upgrade, or fetch it again.")
    start, target, lat, lon = (np.ma.getdata(file[axis][:]) for axis in _AXES)
    start, target = (
        days.astype(int).astype("datetime64[D]").astype("datetime64[M]").astype(int) + 12 * 1970
        for days in (start, target)
    )
    cut = wanted.domain.of_grid(lat, lon, True, label)
    values = cut(np.ma.filled(file["rain"][0], np.nan).reshape(len(target), -1), wanted.found)
    wanted.found.state("format", "downloaded ensemble means")
    rows_are = np.repeat(start, len(target)), target, np.full(len(target), "")
    return Fields(label, cut, *rows_are, values, "rain", "rain", "mm", file.ktarma_model)
