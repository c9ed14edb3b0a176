"""The part of the world that a study covers: everything, a box, a cell list or an outline."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktarma.core import paths
from ktarma.core.errors import InputError
from ktarma.data.field import Cells, Floats
from ktarma.data.places.geometry import TOLERANCE, Bounds, bounds_of, describe, wrap

_SIDES = ("north", "west", "south", "east")


@dataclass(frozen=True)
class Region:
    """`bounds` is (north, west, south, east); None for `all` and for a list of names."""

    label: str
    bounds: Bounds | None = None
    cells: Cells | None = None
    outline: Any = None

    def spans_lat(self, lat: Floats) -> NDArray[np.bool_]:
        if self.bounds is None:
            return np.ones(len(lat), bool)
        north, _, south, _ = self.bounds
        return (lat >= south - TOLERANCE) & (lat <= north + TOLERANCE)

    def spans_lon(self, lon: Floats) -> NDArray[np.bool_]:
        if self.bounds is None:
            return np.ones(len(lon), bool)
        _, west, _, east = self.bounds
        return (lon - west + TOLERANCE) % 360 <= east - west + 2 * TOLERANCE

    def contains(self, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
        """Which points lie in the box or the outline, edges included."""
        if self.outline is None:
            return self.spans_lat(lat) & self.spans_lon(lon)
        from shapely import intersects_xy

        return intersects_xy(self.outline, wrap(lon), lat) | intersects_xy(
            self.outline, lon % 360, lat
        )

    def nothing_in(self, label: str, lat: Floats, lon: Floats) -> InputError:
        extent = f", which covers {describe(self.bounds)}," if self.bounds else ""
        return InputError(
            f"The region ({self.label}){extent} selects nothing from {label}, which covers "
            f"{describe(bounds_of(lat, lon))}; change `region` or the data."
        )


def nwh_region() -> Region:
    lat, lon = np.loadtxt(paths.NWH_CELLS, delimiter=",", skiprows=1, unpack=True)
    return Region("nwh", bounds_of(lat, lon), Cells.at(lat, lon))


def box_region(sides: Mapping[str, float]) -> Region:
    if set(sides) != set(_SIDES) or not all(isinstance(x, int | float) for x in sides.values()):
        raise InputError("`region` as a box needs four numbers: north, south, west and east.")
    north, west, south, east = (float(sides[side]) for side in _SIDES)
    if not -90 <= south <= north <= 90:
        raise InputError(
            f"`region` has south {south:g} and north {north:g}; "
            "both must lie within -90 to 90, with south below north."
        )
    width = east - west if east >= west else east - west + 360
    # West beyond east is a box across the date line or Greenwich, unless it is a swap.
    if not (-180 <= west <= 360 and -180 <= east <= 360 and 0 <= width <= 360) or (
        east < west and width > 180
    ):
        raise InputError(
            f"`region` has west {west:g} and east {east:g}; "
            "both must lie within -180 to 360, with west to the west of east."
        )
    shift = 360 if west >= 180 else 0
    east += 360 * (east < west)
    return Region("a box", (north, west - shift, south, east - shift))
