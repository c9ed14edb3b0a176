"""A made-up climate that the stand-ins share, so that covariates say something about rain."""

import zlib
from functools import cache

import numpy as np


def generator(*labels):
    """Random numbers that depend on the labels alone, not on what was asked for before."""
    return np.random.default_rng(zlib.crc32(" ".join(map(str, labels)).encode()))


@cache
def _shocks(name, year):
    return generator(name, year).standard_normal(12)


def anomaly(name, month):
    """A series of unit variance with a few months' memory, independent for each name."""
    weights = (0.8, 0.5, 0.33)
    return sum(
        w * _shocks(name, (month - i) // 12)[(month - i) % 12] for i, w in enumerate(weights)
    )
