"""Small facts about sets of coordinates."""

import numpy as np

from ktarma.data.field import Floats

Bounds = tuple[float, float, float, float]  # north, west, south, east

# Degrees within which two coordinates are the same; float32 axes are good to 2e-5.
TOLERANCE = 1e-3


def wrap(lon: Floats) -> Floats:
    return (lon + 180) % 360 - 180


def bounds_of(lat: Floats, lon: Floats) -> Bounds:
    """The smallest box around the points; across the date line, east exceeds 180."""
    around = np.unique(np.round(wrap(lon), 6))
    widest = int(np.argmax(np.diff(around, prepend=around[-1] - 360)))
    west, east = float(around[widest]), float(around[widest - 1])
    return float(lat.max()), west, float(lat.min()), east + 360 * (east < west)


def describe(bounds: Bounds) -> str:
    north, west, south, east = bounds
    return f"latitudes {south:g} to {north:g} and longitudes {west:g} to {east:g}"


def lattice_steps(lat: Floats, lon: Floats) -> tuple[float, float] | None:
    """The spacing in latitude and longitude, if the points are adjoining cells of a grid."""
    if len(lat) < 3 or np.isnan(lat + lon).any():
        return None
    steps, positions = [], []
    for axis in (lat - lat.min(), np.round(lon - bounds_of(lat, lon)[1], 5) % 360):
        gaps = np.diff(np.unique(np.round(axis, 4)))
        if not len(gaps):
            return None
        step = axis.max() / np.round(gaps / gaps.min()).sum()
        position = np.round(axis / step)
        if np.abs(axis / step - position).max() > 0.05:
            return None
        steps.append(round(float(step), 6))
        positions.append(position.astype(np.int64))
    # Scattered stations also lie on some very fine lattice, but have no neighbours on it.
    row = positions[1].max() + 2
    flat = positions[0] * row + positions[1]
    touching = np.any([np.isin(flat + shift, flat) for shift in (1, -1, row, -row)], axis=0)
    return (steps[0], steps[1]) if touching.mean() > 0.5 else None
