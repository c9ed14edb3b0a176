"""The dates on an axis, however they are stored."""

import re
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.data.grids.calendars import DAY, month_starts, months_at
from ktarma.data.grids.cf_time import CALENDARS, decode


class Dates(NamedTuple):
    month: xr.DataArray
    day: xr.DataArray


def is_dated(axis: xr.DataArray) -> bool:
    """Not plain small numbers, which may be leads or calendar months."""
    if axis.dtype.kind not in "iuf":
        return axis.dtype.kind != "m"
    return " since " in str(axis.attrs.get("units", "")) or bool((axis > 100_000).all())


def dates_of(axis: xr.DataArray, label: str) -> Dates:
    try:
        pairs = _decoded(np.ravel(axis.values), axis.attrs)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"{label}: `{axis.name}` cannot be read as dates; give it dates with no gaps, "
            "or units like 'days since 1960-01-01'."
        ) from error
    month, day = np.reshape(pairs, (2, *axis.shape))
    return Dates(*(xr.DataArray(part, dims=axis.dims, name=axis.name) for part in (month, day)))


def _decoded(values: Array, attributes: dict[str, Any]) -> tuple[Array, Array]:
    units = str(attributes.get("units", "")).strip()
    if not len(values):
        return np.zeros(0, int), np.zeros(0, int)
    if values.dtype.kind in "iuf" and " since " not in units and values.min() < 100_000:
        raise ValueError("no months")
    calendar = str(getattr(values[0], "calendar", attributes.get("calendar", ""))).lower()
    times = decode(values, units, calendar := CALENDARS.get(calendar, calendar))
    months = months_at(times, calendar)
    if values.dtype.kind in "iuf" and re.match("months? since", units.lower()):
        return months, 1 + (30 * ((values + 1e-3) % 1)).astype(int)  # 0.5 is a month's middle
    return months, 1 + (times - month_starts(months, calendar)) // DAY
