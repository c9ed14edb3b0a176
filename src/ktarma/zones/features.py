"""The five rainfall characteristics by which cells are grouped."""

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.season import harmonics

NAMES = ("mean_mm", "sd_mm", "zero_share", "annual_amplitude_mm", "semiannual_amplitude_mm")
_LEAST_SHARE, _LEAST_MONTHS, _LEAST_OF_MEAN = 0.005, 2, 0.01


def cell_features(months: Array, rain: Array) -> Array:
    """(cell, feature) from rain by (month, cell); missing months are left out of each."""
    present = ~np.isnan(rain)
    design = np.column_stack([np.ones(len(months)), harmonics(months, 2)])
    normal = (present.T @ (design[:, :, None] * design[:, None, :]).reshape(-1, 25)).reshape(
        -1, 5, 5
    )
    moments = np.nan_to_num(rain).T @ design
    _, sin1, cos1, sin2, cos2 = (np.linalg.pinv(normal) @ moments[:, :, None])[:, :, 0].T
    if len(set(months[present.any(axis=1)] % 12)) == 1:  # a season's totals show no cycle
        sin1 = cos1 = sin2 = cos2 = np.zeros_like(sin1)
    return np.column_stack(
        [
            np.nanmean(rain, axis=0),
            np.nanstd(rain, axis=0, ddof=1),
            (rain == 0).sum(axis=0) / present.sum(axis=0),
            np.hypot(sin1, cos1),
            np.hypot(sin2, cos2),
        ]
    )


def standardised(features: Array, months: int) -> Array:
    """A feature that hardly varies is not blown up: a dry month or two must not make a zone."""
    least = np.full(len(NAMES), _LEAST_OF_MEAN * features[:, 0].mean())
    least[NAMES.index("zero_share")] = max(_LEAST_SHARE, _LEAST_MONTHS / months)
    return (features - features.mean(axis=0)) / np.maximum(features.std(axis=0), least)
