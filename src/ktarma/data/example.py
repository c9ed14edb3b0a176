"""The built-in example: SYNTHETIC rain and covariates on the 525 cells, 2000 to 2025.

A month's rain is a Poisson number of gamma-sized storms, which is none of the laws that the
study compares, and can be exactly zero. The covariates share hidden anomalies with the storm
rate, so that selection has something to find. So do a made-up climate model and a made-up ocean.
Nothing here is an observation or a real forecast.
"""

from functools import cache

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import month_of
from ktarma.data.field import Cells, Field
from ktarma.data.forecasts.runs import Runs, window
from ktarma.data.ocean import LAT, LON, Ocean
from ktarma.data.places.regions import Region, nwh_region

FIRST, LAST = month_of(2000, 1), month_of(2025, 12)
_SEED = 525

# Unit, mean, seasonal amplitude (peaking in July), change for a degree north, anomaly size.
_FIELDS = {
    "T": ("K", 281.0, 10.5, -2.6, 1.1),
    "SH850": ("kg kg-1", 0.0075, 0.0042, -0.0004, 0.0006),
    "Z200": ("m", 12150.0, 370.0, -32.0, 38.0),
    "Z500": ("m", 5765.0, 92.0, -11.0, 19.0),
    "U200": ("m s-1", 31.0, -16.0, 0.4, 4.0),
    "U500": ("m s-1", 7.5, -4.5, 0.2, 1.6),
    "U850": ("m s-1", 0.4, 0.3, 0.02, 0.25),
    "V200": ("m s-1", 2.5, 2.0, 0.1, 4.2),
    "V500": ("m s-1", 1.4, -0.9, 0.1, 1.2),
    "V850": ("m s-1", 0.3, 0.2, -0.01, 0.2),
}
_PERSISTENCE = {"AO": 0.3, "NAO": 0.2, "SOI": 0.75}
VARIABLES = (*_FIELDS, *_PERSISTENCE)

# Shares of each rain system's yearly total, January to December.
_MONSOON = np.array([0, 0, 0, 0.005, 0.035, 0.14, 0.32, 0.31, 0.16, 0.025, 0.005, 0])
_WESTERLY = np.array([0.15, 0.18, 0.19, 0.13, 0.08, 0.04, 0.03, 0.03, 0.03, 0.03, 0.04, 0.07])

# The model's correlation with the hidden storm rate, from the start month on.
_MODEL_SKILL = 0.5 * 0.6 ** np.arange(9)


def _anomaly(rng: np.random.Generator, persistence: float, months: int = LAST - FIRST + 1) -> Array:
    values = rng.standard_normal(months)
    for t in range(1, len(values)):
        values[t] = persistence * values[t - 1] + np.sqrt(1 - persistence**2) * values[t]
    return values[:, None]


def _step(distance: Array, width: float) -> Array:
    return 1 / (1 + np.exp(-distance / width))


@cache
def _generate() -> tuple[Cells, dict[str, Array]]:
    cells = nwh_region().cells
    assert cells is not None
    rng, lat, lon = np.random.default_rng(_SEED), cells.lat, cells.lon
    calendar = np.arange(FIRST, LAST + 1) % 12
    north = (lat - lat.min()) / np.ptp(lat) * np.pi / 2

    def pattern(persistence: float) -> Array:
        """A unit anomaly that differs between south and north."""
        south_part, north_part = _anomaly(rng, persistence), _anomaly(rng, persistence)
        return south_part * np.cos(north) + north_part * np.sin(north)

    hidden = {name: pattern(0.25) for name in _FIELDS}
    hidden |= {name: _anomaly(rng, value) for name, value in _PERSISTENCE.items()}
    summer = np.cos(2 * np.pi * (calendar - 6) / 12)[:, None]
    values = {
        name: mean + amplitude * summer + gradient * (lat - 33) + size * hidden[name]
        for name, (_, mean, amplitude, gradient, size) in _FIELDS.items()
    }
    values |= {name: np.repeat(hidden[name], len(cells), axis=1) for name in _PERSISTENCE}

    def last_month(name: str) -> Array:
        return np.vstack([[0.0], hidden[name][:-1]])

    shadow = _step(lat - 33.2 + 0.95 * (lon - 76.9), 0.22) * _step(lat - 31.9, 0.2)
    shadow = np.maximum(shadow, _step(lat - 35.1, 0.2))  # behind the Great Himalaya
    monsoon = 170 + 680 * _step(32.9 - lat, 0.2) + 760 * _step(30.55 - lat, 0.12)
    westerly = 260 + 640 * _step(lat - 32.7, 0.25)
    monsoon_swing = 0.16 * hidden["SH850"] - 0.12 * hidden["T"] + 0.1 * last_month("SOI")
    westerly_swing = 0.2 * (hidden["V500"] - hidden["Z500"]) + 0.12 * last_month("NAO")
    expected = _MONSOON[calendar, None] * monsoon * np.exp(monsoon_swing + 0.17 * pattern(0.1))
    expected += _WESTERLY[calendar, None] * westerly * np.exp(westerly_swing + 0.45 * pattern(0.2))
    expected *= (0.9 - 0.79 * shadow) * np.exp(0.08 * rng.standard_normal(len(cells)))
    values["expected"] = expected
    storm_mm = 9 - 5.5 * shadow
    values["rain"] = rng.gamma(0.8 * rng.poisson(expected / storm_mm), storm_mm / 0.8).round(1)
    return cells, values


def _field(variable: str, units: str, columns: Array, first: int, last: int | None) -> Field:
    cells, values = _generate()
    months = np.arange(first, (LAST if last is None else last) + 1)
    inside = (months >= FIRST) & (months <= LAST)
    result = np.full((len(months), len(columns)), np.nan)
    result[inside] = values[variable][months[inside] - FIRST][:, columns]
    return Field(first, cells[columns], result, units)


def example_rain(region: Region, first: int, last: int | None) -> Field:
    cells, _ = _generate()
    if region.cells is None:
        inside = region.contains(cells.lat, cells.lon)
    else:
        inside = np.isin(cells.name, region.cells.name)
    if not inside.any():
        raise region.nothing_in("the example", cells.lat, cells.lon)
    return _field("rain", "mm", np.flatnonzero(inside), first, last)


def example_covariate(variable: str, cells: Cells, first: int, last: int | None) -> Field:
    if variable not in VARIABLES:
        raise InputError(f"The example has no covariate '{variable}': use {', '.join(VARIABLES)}.")
    column = {name: at for at, name in enumerate(_generate()[0].name)}
    units = _FIELDS[variable][0] if variable in _FIELDS else "1"
    return _field(variable, units, np.array([column[name] for name in cells.name]), first, last)


def example_runs(cells: Cells) -> Runs:
    """A SYNTHETIC model on a 1° grid: too wet, drying with the step, and modestly skilful."""
    own, values = _generate()
    lat, lon = (np.arange(np.floor(x.min()) - 1, np.ceil(x.max()) + 2) for x in (own.lat, own.lon))
    y, x = (axis.ravel() for axis in np.meshgrid(lat, lon, indexing="ij"))
    # A model sees the region blurred.
    blur = np.exp(-(np.subtract.outer(own.lat, y) ** 2 + np.subtract.outer(own.lon, x) ** 2) / 4)
    by_year = (values["expected"] @ (blur / blur.sum(axis=0))).reshape(-1, 12, len(y))
    normal = by_year.mean(axis=0)
    hidden = ((by_year - normal) / by_year.std(axis=0)).reshape(-1, len(y))

    rng, steps = np.random.default_rng(_SEED + 1), np.arange(len(_MODEL_SKILL))
    target = np.arange(len(hidden) + 1)[:, None] + steps
    hidden = np.vstack([hidden, np.repeat(rng.standard_normal((len(steps), 1)), len(y), axis=1)])
    north = (y - y.min()) / np.ptp(y) * np.pi / 2
    noise = rng.standard_normal((*target.shape, 2)) @ np.array([np.cos(north), np.sin(north)])
    skill = _MODEL_SKILL[:, None]
    anomaly = skill * hidden[target] + np.sqrt(1 - skill**2) * noise
    bias = (1.35 - 0.04 * steps)[:, None]
    rain = (bias * normal[(FIRST + target) % 12] + 8) * np.exp(0.15 * anomaly)

    rows, columns, points = window(lat, lon, cells, "The example model")
    field = Runs(FIRST, Cells.at(y, x), rain.astype(np.float32))
    rain = field.values[:, :, (rows[:, None] * len(lon) + columns).ravel()]
    facts = {"source": "The example model", "format": "SYNTHETIC", "unit": "mm a month"}
    return Runs(FIRST, points, rain, facts=facts, field=field)


def example_ocean() -> Ocean:
    """A SYNTHETIC ocean from 1960, whose El Niño is the slow part of the example's SOI."""
    rng, first, reach = np.random.default_rng(_SEED + 2), month_of(1960, 1), 24
    months = np.arange(first, LAST + 1)
    before, after = (_anomaly(rng, _PERSISTENCE["SOI"], n) for n in (FIRST - first + reach, reach))
    soi = np.vstack([before, _generate()[1]["SOI"][:, :1], after]).ravel()
    # A band around 42 months. Its imaginary part runs a quarter of a cycle apart from El Niño,
    # as the western Pacific does, and so foretells it.
    lags = np.arange(-reach, reach + 1)
    cycle = np.convolve(-soi, np.exp(-np.abs(lags) / 5 + 2j * np.pi * lags / 42), "valid")
    nino, west = (part[:, None] / part.std() for part in (cycle.real, -cycle.imag))
    dipole = 0.4 * nino + 0.9 * _anomaly(rng, 0.8, len(months))
    lat, lon = (axis.ravel() for axis in np.meshgrid(LAT, LON, indexing="ij"))

    def patch(north: float, east: float, tall: float, wide: float) -> Array:
        return np.exp(
            -(((lat - north) / tall) ** 2) - (((lon - east + 180) % 360 - 180) / wide) ** 2
        )

    summer = np.cos(2 * np.pi * (months[:, None] % 12 - 7) / 12)
    values = 29 - (lat / 11) ** 2 - 4 * patch(-2, 260, 10, 45) + 0.1 * lat * summer
    values += 0.001 * (months[:, None] - first) + 0.1 * rng.standard_normal(values.shape)
    values += nino * patch(0, 225, 10, 50) + 0.4 * west * patch(4, 150, 14, 25)
    values += 0.3 * dipole * (patch(0, 60, 12, 16) - patch(-5, 100, 9, 14))
    for north, east in zip(rng.uniform(-28, 28, 20), rng.uniform(0, 360, 20), strict=True):
        values += 0.2 * _anomaly(rng, 0.7, len(months)) * patch(north, east, 10, 25)
    land = patch(8, 18, 36, 22) + patch(-10, 302, 20, 17) + patch(-24, 134, 9, 19)
    values[:, land + patch(28, 85, 12, 38) > 0.4] = np.nan
    facts = {"source": "The example ocean", "format": "SYNTHETIC"}
    return Ocean(first, values.reshape(-1, len(LAT), len(LON)).astype(np.float32), facts=facts)
