"""Generated rainfall on IMD's grid."""

import calendar
from functools import cache
from pathlib import Path

import numpy as np

from standins.climate import anomaly, generator

LAT, LON = np.meshgrid(6.5 + 0.25 * np.arange(129), 66.5 + 0.25 * np.arange(135), indexing="ij")
LAND_CELLS = 4964
CELL_LIST = Path(__file__).resolve().parents[2] / "resources" / "nwh_cells.csv"
# Latitude, longitude and radius of discs that together look a little like India.
DISCS = [(23, 79, 7), (25, 73, 4), (16, 78, 4), (11, 78, 2.5), (32, 77, 4), (26, 92, 3)]
# Centre, then mm a month from the monsoon, from winter storms, and all year.
REGIMES = [
    ((29.5, 79.5), 420, 35, 18),
    ((32.0, 76.5), 250, 80, 28),
    ((34.5, 74.0), 60, 130, 35),
    ((35.0, 78.5), 25, 30, 14),
    ((20.0, 79.0), 300, 5, 8),
]


@cache
def land():
    distance = np.min([np.hypot(LAT - lat, LON - lon) / size for lat, lon, size in DISCS], axis=0)
    for lat, lon in np.loadtxt(CELL_LIST, delimiter=",", skiprows=1, usecols=(0, 1)):
        distance[round((lat - 6.5) * 4), round((lon - 66.5) * 4)] = 0
    mask = np.zeros(LAT.size, bool)
    mask[np.argsort(distance, axis=None, kind="stable")[:LAND_CELLS]] = True
    return mask.reshape(LAT.shape)


@cache
def _regime_shares():
    lat, lon = LAT[land()], LON[land()]
    nearness = np.array([(1 + (lat - y) ** 2 + (lon - x) ** 2) ** -3 for (y, x), *_ in REGIMES])
    return nearness / nearness.sum(axis=0)


def _season(month, peak, width):
    return np.exp(-0.5 * (((month - peak + 6) % 12 - 6) / width) ** 2)


def month_of_days(month, revision=0):
    """Mm a day, as (day, 129, 135) with -999 at sea."""
    shared = 0.25 * anomaly("specific_humidity 850", month) + 0.1 * anomaly("SOI", month - 1)
    totals = [
        (monsoon * _season(month, 6.4, 1.1) + winter * _season(month, 1.5, 1.5) + base)
        * np.exp(shared + 0.3 * anomaly(f"rain {number}", month))
        for number, (_, monsoon, winter, base) in enumerate(REGIMES)
    ]
    random = generator("rain", month, revision)
    by_cell = totals @ _regime_shares() * random.lognormal(0, 0.15, LAND_CELLS)
    by_cell *= 1 + 0.05 * revision
    day_count = calendar.monthrange(month // 12, month % 12 + 1)[1]
    by_day = random.gamma(0.6, size=day_count) * (random.random(day_count) < 0.7)
    days = np.full((day_count, *LAT.shape), -999, "<f4")
    days[:, land()] = np.outer(by_day / by_day.sum(), by_cell)
    return days
