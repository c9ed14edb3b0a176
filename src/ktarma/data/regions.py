"""The part of the world that a study covers: everything, a box, a cell list or an outline."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktarma import layout
from ktarma.data import limits
from ktarma.data.field import Cells
from ktarma.data.formats import identify, text_encoding
from ktarma.data.geometry import TOLERANCE, Bounds, Floats, bounds_of, describe, wrap
from ktarma.errors import InputError
from ktarma.files import PathLike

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


def load_region(setting: PathLike | Mapping[str, float]) -> Region:
    if isinstance(setting, Mapping):
        return _box(setting)
    if setting == "all":
        return Region("all")
    if setting == "nwh":
        lat, lon = np.loadtxt(layout.NWH_CELLS, delimiter=",", skiprows=1, unpack=True)
        return Region("nwh", bounds_of(lat, lon), Cells.at(lat, lon))
    path = Path(setting).expanduser()
    if not path.is_file():
        raise InputError(
            f"`region` is '{setting}', which is not a file; use nwh, all, a box, "
            "or the path of a cell list or GeoJSON outline."
        )
    file = identify(path)
    if not file.is_table or path.suffix.lower() in (".shp", ".kml", ".gpkg"):
        raise InputError(f"`region`: {path} is not a cell list or GeoJSON; convert it to one.")
    if path.suffix.lower() in (".geojson", ".json"):
        return _outline(path)
    from ktarma.data.tables.cell_list import read_cell_list

    cells = read_cell_list(file)
    located = not np.isnan(cells.lat).any()
    return Region(str(path), bounds_of(cells.lat, cells.lon) if located else None, cells)


def _box(sides: Mapping[str, float]) -> Region:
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


def _outline(path: Path) -> Region:
    import shapely
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    limits.check_bytes(str(path), path.stat().st_size, limits.MAX_OUTLINE_BYTES)
    try:
        content = json.loads(path.read_text(encoding=text_encoding(path), errors="replace"))
        parts = [shape(geometry) for geometry in _polygons(content)]
        outline = shapely.union_all(shapely.make_valid(parts)) if parts else None
    except (ValueError, TypeError, KeyError, AttributeError, IndexError, ShapelyError) as error:
        raise InputError(f"{path} is not valid GeoJSON ({error}); export it again.") from error
    if outline is None or outline.is_empty:
        raise InputError(f"{path} holds no polygon; for points, give `region` a cell list.")
    west, south, east, north = outline.bounds
    if south < -90 or north > 90 or west < -180.01 or east > 360.01:
        raise InputError(
            f"{path} is not in degrees of longitude, latitude; export it as EPSG:4326."
        )
    shapely.prepare(outline)
    shift = 360 if west >= 180 else 0
    return Region(str(path), (north, west - shift, south, east - shift), outline=outline)


def _polygons(node: dict[str, Any] | None) -> list[dict[str, Any]]:
    if node is None:
        return []
    if node["type"] in ("Polygon", "MultiPolygon"):
        return [node]
    children = node.get("features") or node.get("geometries") or [node.get("geometry")]
    return [polygon for child in children for polygon in _polygons(child)]
