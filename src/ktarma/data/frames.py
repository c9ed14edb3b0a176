"""A user's own pandas or xarray object, taken apart by its labels: months, places and values."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ktarma.core.dates import monthly_dates
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.field import UNNAMED, Cells
from ktarma.data.files import limits
from ktarma.data.places.geometry import wrap

_TIME_NAMES = ("valid_time", "time", "date", "month", "t")
_LAT_NAMES, _LON_NAMES = ("lat", "latitude", "y"), ("lon", "longitude", "x")


def flattened(obj: Any, name: str) -> tuple[pd.Index, Cells, np.ndarray]:
    """The values are (time, place). A grid loses the cells that are wholly empty."""
    if isinstance(obj, pd.Series):
        return obj.index, _named([_label(obj.name)]), obj.to_numpy()[:, None]
    if isinstance(obj, pd.DataFrame):
        return obj.index, _named(obj.columns), obj.to_numpy()
    if isinstance(obj, xr.DataArray):
        return _from_array(obj, name)
    raise InputError(
        f"{name} is of type {type(obj).__name__}; give one DataArray, a Series or a DataFrame, "
        "with dates."
    )


def _label(name: Hashable) -> str:
    return UNNAMED if name is None else str(name)


def _named(labels: Iterable[Any]) -> Cells:
    texts = [x.decode() if isinstance(x, bytes) else str(x) for x in labels]
    limits.check_name(max(texts, key=len, default=""), "A place")
    return Cells.named(texts)


def _from_array(array: xr.DataArray, name: str) -> tuple[pd.Index, Cells, np.ndarray]:
    time = _time_coordinate(array, name)
    others = [dim for dim in array.dims if dim not in time.dims]
    lat, lon = _coordinate(array, _LAT_NAMES, time), _coordinate(array, _LON_NAMES, time)
    if lat is None or lon is None:
        lat = lon = xr.Variable((), np.nan)
    spread = [dim for dim in others if array.sizes[dim] != 1]
    if len(spread) > 1 and (extra := [x for x in spread if x not in (*lat.dims, *lon.dims)]):
        raise InputError(
            f"{name} has the dimensions {', '.join(map(str, array.dims))}, but only time and "
            f"places, or time, lat and lon, can be used; select or average along {extra[0]}."
        )
    sizes = {dim: array.sizes[dim] for dim in others}
    y, x = (axis.set_dims(sizes).values.astype(float).ravel() for axis in (lat, lon))
    if (np.abs(y) > 90.001).any() or (np.abs(x) > 720).any():
        raise InputError(f"{name} is not in degrees of latitude and longitude; reproject it.")
    values = array.transpose(*time.dims, *others).values.reshape(time.size, len(y))
    index = pd.Index(time.values)
    axes = {dim for dim in others if str(dim).lower() in (*_LAT_NAMES, *_LON_NAMES)}
    is_grid = len(spread) > 1 or bool(axes)
    listed = [dim for dim in spread or others if dim in array.coords and not is_grid]
    labels = [array[dim].values for dim in listed if spread or array[dim].dtype.kind in "OSU"]
    if labels:
        return index, Cells(_named(labels[0]).name, y, wrap(x).round(10)), values
    if np.isnan(y + x).any():
        return index, _named(range(1, len(y) + 1) if spread else [_label(array.name)]), values
    order = np.lexsort((wrap(x), y)) if is_grid else np.arange(len(y))
    order = order[~(pd.isna(values).all(axis=0) & is_grid)[order]]
    return index, Cells.at(y[order], x[order]), values[:, order]


def _time_coordinate(array: xr.DataArray, name: str) -> xr.DataArray:
    along = [array[key] for key in array.coords if array[key].ndim == 1]
    dated = [x for x in along if x.size and hasattr(pd.Index(x.values[:1])[0], "year")]
    for candidates in (dated, along):
        for wanted in _TIME_NAMES:
            for coordinate in candidates:
                if str(coordinate.name).lower() == wanted:
                    return coordinate
        if len(dated) == 1:
            return dated[0]
    raise InputError(f"{name} is not indexed by dates; give it a `time` coordinate of months.")


def _coordinate(
    array: xr.DataArray, names: tuple[str, ...], time: xr.DataArray
) -> xr.Variable | None:
    by_name = {str(key).lower(): array[key].variable for key in array.coords}
    found = [by_name[name] for name in names if name in by_name]
    return next((x for x in found if x.dtype.kind in "fiu" and time.dims[0] not in x.dims), None)


def months_of(index: pd.Index, name: str, *, yearly: bool = False) -> NDArray[np.int64]:
    """A month for each label, in the index's order. No month may come twice."""
    if not len(index):
        raise InputError(f"{name} has no months.")
    dates = _dates(index, name)
    months = np.array([12 * date.year + date.month - 1 for date in dates], np.int64)
    distinct, counts = np.unique(months, return_counts=True)
    if counts.max() > 1:
        month = distinct[counts.argmax()]
        if len({dates[at] for at in np.flatnonzero(months == month)}) > 2:
            raise InputError(
                f"{name} has {counts.max()} values in {format_month(month)}, so it is daily or "
                "finer; make it monthly with resample, or read its file with read_rain."
            )
        raise InputError(
            f"{name} has {format_month(month)} more than once; keep one value a month."
        )
    if yearly and (np.diff(distinct) % 12).any():
        raise InputError(
            f"{name} has attrs['season'], so it needs one row a year; drop one or the other."
        )
    if not yearly and len(distinct) > 2 and (step := np.diff(distinct).min()) > 1:
        other = ", or name the season in attrs['season'], like Jun-Sep" * bool(step == 12)
        raise InputError(
            f"{name} has a value only every {step} months; give monthly values{other}."
        )
    return months


def _dates(index: pd.Index, name: str) -> list[Any]:
    """Anything with a year and a month: timestamps, periods, dates or cftime's."""
    labels = list(index)
    if isinstance(index, pd.MultiIndex):
        labels = ["-".join(map(str, label)) for label in labels]  # by year and month
    elif index.hasnans:
        raise InputError(f"{name} has a row without a date; drop it or date it.")
    if isinstance(index, pd.PeriodIndex) and (index.asfreq("M", "S") != index.asfreq("M")).any():
        raise InputError(f"{name} has periods longer than a month; give monthly values.")
    if all(hasattr(label, "year") and hasattr(label, "month") for label in labels):
        return labels
    if all(isinstance(label, str) for label in labels) and (dates := monthly_dates(labels)):
        return dates
    raise InputError(
        f"{name} is not indexed by dates (its first label is {labels[0]}); "
        "give it an index of months, as with set_index('date')."
    )
