"""Why an outlook leans as it does: each predictor's shift, and the state of the ocean."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from ktarma.core.months import format_month
from ktarma.core.netcdf import LATITUDE, LONGITUDE, dates
from ktarma.core.periods import Period
from ktarma.data.ocean import LAT, LON
from ktarma.outlook.fit import Fit
from ktarma.outlook.forecasts import Forecasts
from ktarma.outlook.issue import place_axes
from ktarma.outlook.marginals import rain_at
from ktarma.outlook.predictors.ocean import FARTHEST, MEMORY, TropicalOcean
from ktarma.zones.record import OCEAN, Record

_SHOWN_MONTHS = 24


def drivers_of(blocks: Iterable[Forecasts], period: Period) -> xr.DataArray:
    """(place, time, driver), in normal scores. In a total, a month counts by its spread in mm."""
    parts = []
    for made in blocks:
        origins, leads = period.cases(made.origins)
        steps = leads[:, None] + np.arange(1 if made.known.season else period.length) - 1
        calendar = (origins[:, None] + steps + 1) % 12
        ones = np.ones((len(made.table), *steps.shape))
        spread = rain_at(made.table, calendar, ones) - rain_at(made.table, calendar, -ones)
        weights = (spread + 1e-6) * (steps >= 0)
        weights /= weights.sum(axis=2, keepdims=True)
        shifts = np.zeros((*weights.shape[:2], len(made.shifts)))
        for at, each in enumerate(made.shifts.values()):
            shifts[..., at] = (each[:, 0, np.maximum(steps, 0)] * weights).sum(axis=2)
        axes = {
            "time": dates(origins + leads),
            "lead": ("time", leads),
            "driver": list(made.shifts),
        }
        dims = ("place", "time", "driver")
        parts.append(xr.DataArray(shifts, place_axes(made.known) | axes, dims, "shift"))
    facts = {"long_name": "shift of the forecast's normal score; negative is drier", "units": "1"}
    return xr.concat(parts, "place").assign_attrs(facts)


def ocean_state(fit: Fit, known: Record) -> xr.Dataset:
    """The last month's anomaly, and the course of Niño3.4 and the dipole. Empty with no ocean."""
    own = next((x for x in fit.region.regional if isinstance(x, TropicalOcean)), None)
    if own is None or not known.ocean:
        return xr.Dataset()
    origin, late = known.last, known.late.get(OCEAN, 0)
    months = np.arange(origin - _SHOWN_MONTHS - FARTHEST - max(MEMORY), origin + 1)
    indices = own.indices(known.ocean, months)
    mean, variance = own.forecast(months[0], indices, np.array([origin]), late)
    past = indices[-_SHOWN_MONTHS:, :2]
    latest = min(origin, known.ocean.last)
    anomaly = own.anomalies(known.ocean, np.array([latest])).reshape(len(LAT), len(LON))
    celsius = {"units": "K", "comment": "less the mean anomaly of the tropics"}
    variables = {
        "anomaly": (("lat", "lon"), anomaly - np.nanmean(anomaly[np.abs(LAT) <= 20]), celsius),
        "index": (("name", "time"), np.vstack([past, mean[0, :, :2]]).T, celsius),
        "sd": (
            ("name", "time"),
            np.vstack([0 * past, variance[0, :, :2] ** 0.5]).T,
            {"units": "K"},
        ),
    }
    axes = {"lat": ("lat", LAT, LATITUDE), "lon": ("lon", LON, LONGITUDE)}
    times = {"name": ["Niño3.4", "dipole"], "time": dates(origin + np.arange(-23, 13))}
    return xr.Dataset(variables, axes | times, {"month": format_month(latest)})
