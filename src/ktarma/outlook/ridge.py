"""Ridge regression of normal scores, with each penalty set by the evidence.

A column has a steady effect and a seasonal one. Each has a normal prior around zero, whose
variance has a heavy-tailed prior of its own: a useless effect is held near zero, and a strong
one is left nearly free. This is automatic relevance determination (MacKay, 1992), with the
variances averaged over their posterior and not set at its mode.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.season import harmonics

# A constant and two harmonics; the second is expected to be smaller.
SEASON = np.column_stack([np.ones(12), harmonics(np.arange(12), 2) * np.sqrt([2, 2, 1, 1])])
MULTIPLES = 3.0 ** np.arange(7)  # of a prior's least variance, which are weighed
SWEEPS = 2
SPLIT = 0.5  # how far evidence for a steady effect counts for a seasonal one, and the reverse
_TERMS = SEASON.shape[1]
_PAIRS = (SEASON[:, :, None] * SEASON[:, None]).reshape(12, -1).astype(np.float32)


class Prior(NamedTuple):
    """The least variances of an effect's terms, for scores and columns of variance 1."""

    steady: float
    seasonal: float
    tail: float = 1.5  # the prior of the `MULTIPLES` falls with this power
    group: str = ""  # columns of one group share their multiple

    def times(self, factor: float) -> "Prior":
        return self._replace(steady=self.steady * factor, seasonal=self.seasonal * factor)


class Ridge(NamedTuple):
    effects: Array  # (series, lead, column, term)
    optimism: Array  # (series, lead): by how much the training errors' variance is too small


def slopes(effects: Array) -> Array:
    """(series, lead, calendar month, column)."""
    return (effects @ SEASON.T).swapaxes(-1, -2).astype(np.float32)


def ridge(columns: Array, target: Array, priors: Sequence[Prior]) -> Ridge:
    """`columns` are by (series, lead, calendar month, column, year), with no NaN.

    `target` lacks the columns' axis, and is NaN wherever it is not to be learnt from.
    """
    from ktarma.core.kernels import normal_equations, solve_ridge

    series, leads, count, years = *target.shape[:2], len(priors), target.shape[-1]
    if not series:
        return Ridge(np.zeros((0, leads, count, _TERMS)), np.zeros((0, leads)))
    known, size = ~np.isnan(target), count * _TERMS
    # The season enters through twelve sums, so the full design is never built.
    if len(columns) == 1 and (known == known[:1]).all():
        seen = columns * known[:1, :, :, None]
        products = seen @ seen.swapaxes(-1, -2)
        sums = np.moveaxis(seen[0] @ np.moveaxis(np.where(known, target, 0), 0, -1), -1, 0)
    else:
        every = np.broadcast_to(columns, (series, *columns.shape[1:]))
        rows = (np.ascontiguousarray(x, "f4") for x in (every, target))
        products, sums = normal_equations(
            next(rows).reshape(-1, count, years), next(rows).reshape(-1, years)
        )
    products = products.reshape(-1, 12, count * count).swapaxes(1, 2).reshape(-1, 12)
    gram = (products @ _PAIRS).reshape(-1, count, count, _TERMS, _TERMS)
    gram = gram.swapaxes(2, 3).reshape(-1, size, size)
    moments = (sums.reshape(-1, 12, count).swapaxes(1, 2).reshape(-1, 12) @ SEASON).reshape(
        -1, size
    )

    information = np.einsum("sii->si", gram)[np.arange(len(moments)) % max(len(gram), 1)]
    partial = moments
    for _ in range(SWEEPS):
        variance = _prior_variances(partial, information, priors)
        effects = solve_ridge(gram, 1 / variance, moments)
        # What the data say of each term, once the others have explained what they can.
        partial = (information + 1 / variance) * effects

    freedom = (1 - 1 / (1 + information * variance)).sum(axis=-1).reshape(series, leads)
    optimism = 2 * freedom / np.maximum(known.sum(axis=(2, 3)), 12)
    return Ridge(effects.reshape(series, leads, count, _TERMS), optimism)


def _prior_variances(moments: Array, information: Array, priors: Sequence[Prior]) -> Array:
    """The posterior mean of each term's prior variance. Seasonal terms share one."""
    least = np.array([[prior.steady, *[prior.seasonal] * (_TERMS - 1)] for prior in priors])

    def by_term(values: Array) -> Array:
        """(term, column, series and lead), so that the long axis is last."""
        return np.ascontiguousarray(values.reshape(-1, *least.shape).T, np.float32)

    tried = (MULTIPLES[:, None, None] * least.T).astype(np.float32)[..., None]
    ratio = 1 + by_term(information) * tried
    evidence = (by_term(moments) ** 2 * tried / ratio - np.log(ratio)) / 2
    steady, seasonal = evidence[:, 0], evidence[:, 1:].sum(axis=1)
    both = np.stack([steady + SPLIT * seasonal, seasonal + SPLIT * steady], axis=1)
    groups = np.array([prior.group or f"#{at}" for at, prior in enumerate(priors)])
    if len(set(groups)) < len(groups):
        both = (groups[:, None] == groups).astype(np.float32) @ both
    tails = np.outer(np.log(MULTIPLES), [prior.tail for prior in priors])
    both -= tails[:, None, :, None].astype(np.float32)
    weights = np.exp(both - both.max(axis=0))
    multiple = np.tensordot(MULTIPLES.astype(np.float32), weights, 1) / weights.sum(axis=0)
    return (np.repeat(multiple, [1, _TERMS - 1], axis=0).T * least).reshape(moments.shape)
