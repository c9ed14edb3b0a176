"""The tropical ocean: first it is forecast, and then the rain from it.

Its leading EOFs are forecast by a seasonal linear model, after Penland and Magorian (1993), which
learns from the ocean's whole record, however short the rain's. Rain is regressed on the ocean of
the same month, and the forecast ocean is put in its place ("perfect prognosis").
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np

from ktarma.core.arrays import Array, rows_at
from ktarma.core.quantiles import LEADS
from ktarma.core.season import by_year, nearness
from ktarma.data.ocean import LAT, LON, STEP, Ocean
from ktarma.outlook.eofs import leading_modes
from ktarma.outlook.predictors.base import Column, Predictor
from ktarma.outlook.ridge import Prior
from ktarma.zones.record import LEAST_OCEAN, OCEAN, Record

NINO, DIPOLE, OTHER = (f"{OCEAN}: {name}" for name in ("Niño3.4", "dipole", "other patterns"))
MODES, RAIN_MODES = 15, 10  # that are forecast, and that the rain is regressed on
MEMORY, MEMORY_MODES = (3, 8), 6  # the state also holds the first modes, so many months earlier
FARTHEST = 24  # months that are forecast
PENALTY = 0.02  # times the months ahead
# The least variances of their effects. These are small, so that an ocean which does not reach a
# region costs it little, and the prior's tail is nearly flat, so that one which does is believed.
PRIORS, TAIL = {NINO: 0.0002, DIPOLE: 0.0001, OTHER: 0.0002}, 0.25
OWN_SHARE = 0.3  # of those, for a place's remainder


def _box(south: float, north: float, west: float, east: float) -> Array:
    """How much of each node's box lies within."""
    lat, lon = (
        np.clip(np.minimum(nodes + STEP / 2, high) - np.maximum(nodes - STEP / 2, low), 0, None)
        for nodes, low, high in ((LAT, south, north), (LON, west, east))
    )
    return np.outer(lat, lon).ravel()


_TROPICS = _box(-20, 20, -STEP, 360)
_NINO, _WEST, _EAST = _box(-5, 5, 190, 240), _box(-10, 10, 50, 70), _box(-10, 0, 90, 110)


class OceanForecast(NamedTuple):
    """Of Niño3.4 and the dipole in °C, and then of the modes, by (origin, lead, these)."""

    mean: Array
    variance: Array


@dataclass(frozen=True)
class TropicalOcean(Predictor):
    regional: ClassVar[bool] = True

    normals: Annotated[Array, "calendar_month", "node"]
    # From the temperatures to Niño3.4, the dipole and the modes, all less the tropics' mean.
    projection: Annotated[Array, "node", "index"]
    sd: Annotated[Array, "index"]
    centre: Annotated[Array, "calendar_month", "index"]  # over the rain's training years
    operator: Annotated[Array, "step", "calendar_month", "state", "index"]
    error: Annotated[Array, "step", "calendar_month", "index"]  # the variance of its forecasts

    @classmethod
    def fit(cls, training: Record) -> Iterator[Self]:
        ocean = training.ocean and training.ocean.until(training.last - training.late.get(OCEAN, 0))
        if not ocean or len(ocean.values) < LEAST_OCEAN:
            return
        values = ocean.values.reshape(len(ocean.values), -1)
        present = ~np.isnan(values)
        held = np.asarray(present[:, _TROPICS > 0].any(axis=1))
        months = (ocean.first + np.arange(len(values))) % 12
        calendar = (months == np.arange(12)[:, None]).astype("f4")
        with np.errstate(all="ignore"):
            normals = calendar @ np.where(present, values, 0) / (calendar @ present.astype("f4"))
        sea = (present[held].mean(axis=0) > 0.9) & ~np.isnan(normals).any(axis=0)
        used = np.flatnonzero(sea & (_TROPICS > 0))
        mean, nino, west, east = (
            box[used] / max(box[used].sum(), 1e-9) for box in (_TROPICS, _NINO, _WEST, _EAST)
        )
        anomalies = _zeroed(values[:, used] - normals[:, used][months])
        anomalies -= (anomalies @ mean.astype("f4"))[:, None]
        patterns = np.column_stack([nino, west - east, leading_modes(anomalies[held], MODES)])
        projection = np.zeros((values.shape[1], patterns.shape[1]), "f4")
        projection[used] = patterns - np.outer(mean, patterns.sum(axis=0))
        indices = np.where(held[:, None], anomalies @ patterns.astype("f4"), np.nan)
        sd = np.maximum(np.nanstd(indices, axis=0), 1e-6)
        # The rain's scores are centred on its own years, and the regression has no intercept.
        past = by_year(training.first, rows_at(indices, training.months - ocean.first), 1)
        centre = np.nansum(past, axis=0) / np.maximum((~np.isnan(past)).sum(axis=0), 1)
        yield cls(normals, projection, sd, centre, *_operator(ocean.first, indices / sd))

    def anomalies(self, ocean: Ocean, months: Array) -> Array:
        """In °C, by (month, node)."""
        values = ocean.values.reshape(len(ocean.values), len(LAT) * len(LON))
        return rows_at(values, months - ocean.first) - self.normals[months % 12]

    def indices(self, ocean: Ocean, months: Array) -> Array:
        """Niño3.4 and the dipole in °C, and then the modes. NaN where half the sea is missing."""
        used = self.projection.any(axis=1)
        anomalies = self.anomalies(ocean, months)[:, used]
        held = np.isnan(anomalies).mean(axis=1, keepdims=True) < 0.5
        return np.where(held, _zeroed(anomalies) @ self.projection[used], np.nan)

    def forecast(self, first: int, indices: Array, origins: Array, late: int = 0) -> OceanForecast:
        """From `indices` by month from `first`, each origin seeing them up to `late` months ago."""
        state, steps = _state(indices / self.sd), np.arange(len(indices))
        latest = np.maximum.accumulate(np.where(np.isnan(indices[:, 0]), -FARTHEST, steps))
        at = rows_at(latest, origins - late - first, -FARTHEST).astype(int)
        ahead = (origins - first - at)[:, None] + LEADS - 1
        reached = ((at[:, None] >= 0) & (ahead < FARTHEST))[..., None]
        cases = np.minimum(ahead, FARTHEST - 1), (first + at[:, None]) % 12
        mean = (state[np.maximum(at, 0), None, None] @ self.operator[cases])[:, :, 0] * reached
        return OceanForecast(mean * self.sd, np.where(reached, self.error[cases], 1) * self.sd**2)

    def columns(self, known: Record, origins: Array) -> list[Column]:
        assert known.ocean
        late = known.late.get(OCEAN, 0)
        first = min(int(origins[0]) - late - FARTHEST, known.last) - max(MEMORY)
        indices = self.indices(known.ocean, np.arange(first, max(origins[-1], known.last) + 1))
        mean, variance = self.forecast(first, indices, origins, late)
        # The fit's errors already hold those of the usual distance.
        usual = self.error[
            np.minimum(LEADS - 1 + late, FARTHEST - 1), (origins[:, None] - late) % 12
        ]
        variance = np.maximum(variance - usual * self.sd**2, 0)
        observed = rows_at(indices, known.months - first) - self.centre[known.months % 12]
        mean = mean - self.centre[(origins[:, None] + LEADS) % 12]
        # The modes are scaled together, so that a small one is expected to do little.
        scales = np.r_[self.sd[:2], np.full(MODES, self.sd[2])]
        mean, variance, observed = mean / scales, variance / scales**2, observed / scales
        columns = []
        for at, driver in enumerate([NINO, DIPOLE, *[OTHER] * RAIN_MODES]):
            prior = Prior(PRIORS[driver], PRIORS[driver], TAIL, driver)
            values, doubt, seen = (x[..., at : at + 1] for x in (mean, variance, observed))
            columns.append(
                Column(driver, values, prior, prior.times(OWN_SHARE), doubt, observed=seen)
            )
        return columns


def _zeroed(values: Array) -> Array:
    return np.where(np.isnan(values), 0, values)


def _state(indices: Array) -> Array:
    """(month, state), from standardised indices."""
    modes, steps = _zeroed(indices[:, 2:]), np.arange(len(indices))
    earlier = (rows_at(modes[:, :MEMORY_MODES], steps - back, 0) / 2 for back in MEMORY)
    return np.hstack([modes, *earlier]).astype("f4")


def _operator(first: int, indices: Array) -> tuple[Array, Array]:
    """A ridge regression for each step and calendar month, in which nearby months count too."""
    steps, ahead = np.arange(len(indices)), np.arange(1, FARTHEST + 1)
    state = np.where(np.isnan(indices[:, :1]), np.nan, _state(indices))
    x = by_year(first, state, month_axis=1).swapaxes(0, 1)  # (calendar month, year, state)
    y = by_year(first, rows_at(indices, steps[:, None] + ahead), month_axis=1).transpose(2, 1, 0, 3)
    both = ~np.isnan(x[..., :1] + y[..., :1])
    x, y = np.where(both, x, 0), np.where(both, y, 0)
    near = nearness(3).astype("f4")

    def pooled(sums: Array) -> Array:
        return (near @ sums.reshape(FARTHEST, 12, -1)).reshape(sums.shape)

    counts = np.maximum(pooled(both.sum(axis=2, dtype="f4")), 1)
    penalty = (PENALTY * ahead[:, None, None] * counts)[..., None] * np.eye(x.shape[-1])
    operator = np.linalg.solve(pooled(x.swapaxes(2, 3) @ x) + penalty, pooled(x.swapaxes(2, 3) @ y))
    operator = operator.astype("f4")
    return operator, pooled(((y - x @ operator) ** 2).sum(axis=2)) / counts
