"""The outlook as CF NetCDF files, of the zones and of the cells, and back again."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core import netcdf as cf
from ktarma.core.files import PathLike
from ktarma.core.months import format_month
from ktarma.data.field import Cells
from ktarma.outlook.filing import FORMAT_VERSION
from ktarma.outlook.lattice import off_lattice, on_lattice
from ktarma.outlook.suffixes import time_axes, with_suffixes
from ktarma.outlook.variables import described


def write_zones(path: PathLike, outlook: xr.Dataset, zones: pd.DataFrame, synthetic: bool) -> None:
    """`zones` is the table of each zone's cells."""
    outlook = with_suffixes(outlook).drop_vars(["lat", "lon"])
    outlook = outlook.swap_dims(place="zone").rename(place="zone_name")
    outlook["cell_zone"] = "cell", zones.zone.to_numpy("int32"), {"long_name": "zone of the cell"}
    cells = cf.cell_coordinates(zones.cell, zones.lat.to_numpy(), zones.lon.to_numpy())
    cf.write_parts(path, [_as_cf(outlook.assign_coords(cells), synthetic)])


def open_zones(path: PathLike) -> xr.Dataset:
    outlook = _open(path).drop_dims("cell").swap_dims(zone="zone_name").rename(zone_name="place")
    return _located(outlook)


def write_cells(path: PathLike, parts: Iterable[xr.Dataset], synthetic: bool) -> None:
    """Each of `parts` has some of the variables, and all of the places and coordinates."""

    def stored(part: xr.Dataset) -> xr.Dataset:
        part = with_suffixes(part)
        places = Cells(*(part[name].values for name in ("place", "lat", "lon")))
        if np.isnan(places.lat).all():
            part = part.drop_vars(["lat", "lon"])
        return cf.with_crs(_as_cf(on_lattice(part, places), synthetic, packed=True))

    cf.write_parts(path, map(stored, parts))


def open_cells(path: PathLike) -> xr.Dataset:
    """By place, whether or not the file is on latitude and longitude."""
    return _located(off_lattice(_open(path)))


def _located(outlook: xr.Dataset) -> xr.Dataset:
    nowhere = "place", np.full(len(outlook.place), np.nan)
    return outlook if "lat" in outlook.coords else outlook.assign_coords(lat=nowhere, lon=nowhere)


def _open(path: PathLike) -> xr.Dataset:
    return (
        xr.load_dataset(path, engine="netcdf4")
        .drop_dims("bounds")
        .drop_vars("crs", errors="ignore")
    )


def _as_cf(outlook: xr.Dataset, synthetic: bool, packed: bool = False) -> xr.Dataset:
    times = time_axes(outlook)
    time = next(iter(times))
    first = (
        cf.months_of(outlook[time].values[:1]) + 1 - outlook[time.replace("time", "lead")].values[0]
    )
    issued = (), cf.days(first)[0], {"standard_name": "forecast_reference_time", **cf.TIME}
    axes: dict[str, Any] = cf.time_axis("time_recent", outlook.time_recent.values)
    outlook = described(outlook.copy())
    for time, lengths in times.items():
        axes |= cf.time_axis(time, outlook[time].values, np.array(lengths))
        if (rain := time.replace("time", "rain")) in outlook:
            outlook[rain].attrs["cell_methods"] = f"{time}: sum"
    outlook = outlook.assign(axes).assign_coords(forecast_reference_time=issued)
    for variable in outlook.variables.values():
        variable.encoding = _packing(variable) if packed and variable.ndim > 1 else {}
    title = f"Rainfall outlook from {format_month(first[0])}"
    facts = outlook.attrs | {"format_version": np.int32(FORMAT_VERSION)}
    return cf.cf_dataset(
        _variables(outlook.data_vars),
        _variables(outlook.coords),
        title,
        synthetic,
        **facts,
    )


def _variables(arrays: Mapping[Any, xr.DataArray]) -> dict[str, xr.Variable]:
    return {name: array.variable for name, array in arrays.items()}


def _packing(variable: xr.Variable) -> dict[str, Any]:
    """Text is stored as characters, since strings of any length cannot be compressed."""
    kinds = {"f": "f4", "O": "S1", "U": "S1", "T": "S1"}
    dtype = {"dtype": kinds[variable.dtype.kind]} if variable.dtype.kind in kinds else {}
    return {"zlib": True, "complevel": 1, **dtype}
