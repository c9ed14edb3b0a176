"""Results by place, laid on latitude and longitude where the places are the cells of a grid."""

import numpy as np
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.data.field import Cells

_EMPTIEST = 100  # nodes for each place; beyond this the places are scattered points


def on_lattice(results: xr.Dataset, places: Cells) -> xr.Dataset:
    """`results` as they are, unless the places are a grid. Then `cell_name` is "" off them."""
    located = np.isfinite(places.lat + places.lon).all()
    if not located or (places.name != Cells.at(places.lat, places.lon).name).any():
        return results
    east = places.lon % 360  # for a region across the date line
    lon = east if np.ptp(east) < np.ptp(places.lon) - 1 else places.lon
    (lat_axis, rows), (lon_axis, columns) = _axis(places.lat), _axis(lon)
    if len(lat_axis) * len(lon_axis) > _EMPTIEST * len(places):
        return results
    position = np.full((len(lat_axis), len(lon_axis)), -1)
    position[rows, columns] = np.arange(len(places))
    at = xr.Variable(("lat", "lon"), position)
    results = results.drop_vars(["lat", "lon"]).reset_coords(list({"zone"} & set(results.coords)))
    results = results.assign(cell_name=("place", places.name.astype(object))).drop_vars("place")

    def laid(variable: xr.Variable) -> xr.Variable:
        if "place" not in variable.dims:
            return variable
        values = variable.transpose(..., "place").isel(place=at)
        blank = {"f": np.nan, "O": "", "U": ""}.get(variable.dtype.kind, 0)
        values.values[..., position < 0] = blank
        return values

    variables = {name: laid(each) for name, each in results.data_vars.variables.items()}
    axes = {**results.coords.variables, "lat": lat_axis, "lon": lon_axis}
    return xr.Dataset(variables, axes, results.attrs)


def off_lattice(results: xr.Dataset) -> xr.Dataset:
    if "place" in results.dims:
        return results
    rows, columns = np.nonzero(results.cell_name.values != "")
    results = results.isel(lat=xr.Variable("place", rows), lon=xr.Variable("place", columns))
    results = results.assign_coords(
        place=results.cell_name.values, lon=(results.lon + 180) % 360 - 180
    )
    ordered = results.drop_vars("cell_name").set_coords(list({"zone"} & set(results)))
    return ordered.transpose("quantile", "threshold", "event", "place", ..., missing_dims="ignore")


def _axis(degrees: Array) -> tuple[Array, Array]:
    """The ticks, with those of empty rows added if the steps are even, and each place's tick."""
    ticks, which = np.unique(degrees.round(4), return_inverse=True)
    if len(ticks) < 3:
        return ticks, which
    multiples = np.diff(ticks) / np.diff(ticks).min()
    if np.abs(multiples - multiples.round()).max() > 0.1 or multiples.sum() > _EMPTIEST * len(
        ticks
    ):
        return ticks, which
    steps = np.cumsum([0, *multiples.round()]).astype(int)
    return np.interp(np.arange(steps[-1] + 1), steps, ticks).round(4), steps[which]
