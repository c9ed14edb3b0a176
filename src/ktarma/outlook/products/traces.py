"""Traces: possible courses of the rain, for a model that needs months and places together.

Each is a Gaussian mixture of the fit's own past errors, with the same random weights at every
place and lead. So the traces have the errors' covariance, which is never built.
"""

import zlib
from collections.abc import Iterable

import numpy as np
import xarray as xr

from ktarma.core.netcdf import RAIN, dates
from ktarma.core.quantiles import LEADS, zero_if_dry
from ktarma.outlook.fit import DRIFT, NEARBY, UNSHARED, Fit
from ktarma.outlook.forecasts import Forecasts
from ktarma.outlook.issue import place_axes
from ktarma.outlook.marginals import rain_at
from ktarma.outlook.variables import described


def traces_of(fit: Fit, blocks: Iterable[Forecasts], members: int, seed: int) -> xr.DataArray:
    """(member, time, place) in mm. Parts of one region agree, if they have the same seed."""
    size = 12 * fit.places[0].errors.shape[-1]
    common = (
        np.random.default_rng(seed).standard_normal((members, 2, size), "f4").transpose(1, 2, 0)
    )
    parts = []
    for own, made in zip(fit.places, blocks, strict=True):
        origin, season = int(made.origins[0]), made.known.season
        leads = season.cases(made.origins)[1] if season else LEADS
        weighted = own.errors * np.sqrt(NEARBY[(origin + 1) % 12])[:, None]
        weighted = weighted.reshape(len(weighted), len(leads), size)
        rng = np.random.default_rng([seed, zlib.crc32(made.known.places.name[0].encode())])
        scores, drift = (
            (
                errors @ draws
                + UNSHARED**0.5 * rng.standard_normal((*errors.shape[:2], members), "f4")
            )
            / np.sqrt((errors**2).sum(axis=2, keepdims=True) + UNSHARED)
            for errors, draws in zip((weighted, weighted[:, :1]), common, strict=True)
        )
        scores = (scores + DRIFT**0.5 * drift) / (1 + DRIFT) ** 0.5
        scores = made.mean[:, 0, leads - 1, None] + made.sd[:, 0, leads - 1, None] * scores
        rain = zero_if_dry(rain_at(made.table, (origin + leads[:, None]) % 12, scores))
        axes = place_axes(made.known) | {"time": dates(origin + leads)}
        parts.append(xr.DataArray(rain.T, axes, ("member", "time", "place"), "rain"))
    traces = xr.concat(parts, "place").assign_coords(member=np.arange(1, members + 1))
    facts = {"long_name": "simulated rain", "seed": seed} | (
        {"season": season.name} if season else {}
    )
    return described(traces.to_dataset()).rain.assign_attrs(RAIN | facts)
