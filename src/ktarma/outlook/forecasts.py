"""Forecasts as distributions: a Gaussian copula over each place's marginals."""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy import special

from ktarma.core.arrays import Array
from ktarma.core.quantiles import DRY_MM, zero_if_dry
from ktarma.outlook.marginals import MIDDLE, NODE_WEIGHTS, NODES, STEP, rain_at
from ktarma.zones.record import Record

_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31)


@dataclass(frozen=True)
class Forecasts:
    """Of some places, from some origins. Means and spreads are of normal scores."""

    known: Record
    origins: Array
    table: Array  # of the marginals
    problems: Array  # by place: why it has no fit, or ""
    mean: Array  # (place, origin, lead)
    sd: Array  # the same
    correlation: Array  # of the errors, (place, month of issue, lead, lead)
    usual_correlation: Array  # of the scores themselves
    shifts: dict[str, Array] = field(default_factory=dict)  # the parts of `mean`, by driver
    # By model and start month, (place, lead): whether that run served the last origin.
    runs: dict[str, dict[int, Array]] = field(default_factory=dict)

    def without_signal(self) -> "Forecasts":
        """What would be issued from the calendar alone."""
        mean, sd = np.zeros_like(self.mean), np.ones_like(self.sd)
        return replace(self, mean=mean, sd=sd, correlation=self.usual_correlation, shifts={})

    def quantiles(self, origins: Array, leads: Array, length: int, density: int = 1) -> Array:
        """(place, case, level) in mm, of the total of `length` months from each lead.

        A month that is already observed enters as it fell. The total is taken at quasi-random
        points, `density` for each level. They are turned so that their first coordinate carries
        the total; the others then only blur it, and few points suffice.
        """
        from ktarma.core.kernels import copula_totals

        length = 1 if self.known.season else length
        steps = leads[:, None] + np.arange(length) - 1
        months, coming = origins[:, None] + steps + 1, steps >= 0
        at = slice(None), np.searchsorted(self.origins, origins)[:, None], np.maximum(steps, 0)
        mean, sd = self.mean[at] * coming, np.where(coming, self.sd[at], 1)
        fallen = np.full(mean.shape, np.nan, "f4")
        fallen[:, ~coming] = self.known.rain_at(months[~coming]).T
        mean, sd = (np.ascontiguousarray(x, "f4") for x in (mean / STEP + MIDDLE, sd / STEP))
        copula = mean, sd, self.correlation, (origins + 1) % 12, steps
        points, reach = _points(length, density), round(1 / STEP)
        totals = copula_totals(self.table, months % 12, *copula, fallen, points, reach, DRY_MM)
        if length > 1:
            totals.sort(axis=-1)
        return np.ascontiguousarray(totals[..., density - 1 :: density])

    def expected(self, origins: Array, leads: Array, length: int) -> Array:
        """(place, case): the mean of the total, with the tails that the quantiles leave out."""
        steps = leads[:, None] + np.arange(1 if self.known.season else length) - 1
        months = origins[:, None] + steps + 1
        at = slice(None), np.searchsorted(self.origins, origins)[:, None], np.maximum(steps, 0)
        scores = self.mean[at][..., None] + self.sd[at][..., None] * NODES
        means = zero_if_dry(rain_at(self.table, months[..., None] % 12, scores)) @ NODE_WEIGHTS
        fallen = np.moveaxis(self.known.rain_at(months), -1, 0)
        return np.where((steps < 0) & ~np.isnan(fallen), fallen, means).sum(axis=2)


@cache
def _points(months: int, density: int) -> Array:
    """Uncorrelated standard normals on a Richtmyer lattice. The first runs through the levels."""
    count = 100 * density - 1
    ranks = np.outer(np.sqrt(_PRIMES[: months - 1]), np.arange(1, count + 1)) % 1
    ranks = np.vstack([np.arange(count), ranks.argsort(axis=1).argsort(axis=1)])
    points = special.ndtri((ranks + 1) / (count + 1))
    basis, sizes = np.linalg.qr(points.T)
    return np.ascontiguousarray(
        (basis * np.sign(sizes.diagonal()) * np.linalg.norm(points[0])).T, "f4"
    )
