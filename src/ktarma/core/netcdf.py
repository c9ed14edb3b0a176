"""Writing NetCDF files that follow the CF conventions."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from ktarma import __version__
from ktarma.core.arrays import Array
from ktarma.core.files import PathLike, atomic

RAIN = {"standard_name": "lwe_thickness_of_precipitation_amount", "units": "mm"}
LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
TIME = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
_WGS84 = {
    "long_name": "WGS 84",
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]',
}


def dates(months: Array) -> Array:
    """The first day of each month, in the unit that most of pandas expects if that reaches."""
    unit = "ns" if (np.abs(months - 12 * 1970) < 12 * 292).all() else "s"
    return (months - 12 * 1970).astype("datetime64[M]").astype(f"datetime64[{unit}]")


def months_of(times: Array) -> Array:
    return times.astype("datetime64[M]").astype(int) + 12 * 1970


def days(months: Array) -> Array:
    """The first day of each month, on the axis `TIME`."""
    return (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]").astype(float)


def time_axis(name: str, times: Array, length: Array | int = 1) -> dict[str, Any]:
    """For periods of `length` months, stamped within their first."""
    months, stamps = months_of(times), times.astype("datetime64[D]").astype(float)
    attributes = {"standard_name": "time", "axis": "T", "bounds": f"{name}_bounds", **TIME}
    bounds = np.column_stack([days(months), days(months + length)])
    return {name: (name, stamps, attributes), f"{name}_bounds": ((name, "bounds"), bounds)}


def cell_coordinates(names: Array, lat: Array, lon: Array) -> dict[str, Any]:
    coordinates = {"cell_name": ("cell", np.asarray(names, object), {"long_name": "cell or place"})}
    if not np.isnan(lat).all():
        coordinates["lat"] = ("cell", lat, LATITUDE)
        coordinates["lon"] = ("cell", lon, LONGITUDE)
    return coordinates


def with_crs(dataset: xr.Dataset) -> xr.Dataset:
    """So that GDAL can place what lies on latitude and longitude."""
    if "lat" not in dataset.dims:
        return dataset
    for variable in dataset.data_vars.values():
        if "lat" in variable.dims:
            variable.attrs["grid_mapping"] = "crs"
    return dataset.assign(crs=((), np.int32(0), _WGS84))


def write(
    path: PathLike,
    variables: dict[str, Any],
    coordinates: dict[str, Any],
    title: str,
    synthetic: bool,
) -> None:
    write_parts(path, [cf_dataset(variables, coordinates, title, synthetic)])


def write_parts(path: PathLike, parts: Iterable[xr.Dataset]) -> None:
    """One file from datasets with the same axes, of which only one is held at a time."""
    with atomic(path) as partial:
        for at, part in enumerate(parts):
            # CF allows no missing values in axes or their bounds.
            whole = [
                name for name in part.variables if name in part.coords or "_bounds" in str(name)
            ]
            encoding = {name: {"_FillValue": None} for name in whole}
            part.to_netcdf(partial, "a" if at else "w", encoding=encoding)


def cf_dataset(
    variables: dict[str, Any],
    coordinates: dict[str, Any],
    title: str,
    synthetic: bool,
    **attributes: Any,
) -> xr.Dataset:
    dataset = xr.Dataset(variables, coordinates)
    dataset.attrs = {
        "Conventions": "CF-1.8",
        "title": "SYNTHETIC DATA. " * synthetic + title,
        "source": f"ktarma {__version__}",
        "history": f"Written by ktarma {__version__}",
        "synthetic": str(synthetic).lower(),
        **attributes,
    }
    return dataset


def write_labelled(path: PathLike, dataset: xr.Dataset, title: str, synthetic: bool) -> None:
    """As it is, compressed, with the attributes that every result has."""
    facts = cf_dataset({}, {}, title, synthetic).attrs
    numeric = (name for name, each in dataset.items() if each.dtype.kind in "fib" and each.size)
    packed = {name: {"zlib": True, "complevel": 1} for name in numeric}
    with atomic(path) as partial:
        dataset.assign_attrs(facts).to_netcdf(partial, engine="netcdf4", encoding=packed)
