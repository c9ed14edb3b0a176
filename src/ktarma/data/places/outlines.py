"""Named polygons in degrees, from GeoJSON, a shapefile or a GeoPackage."""

import json
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.errors import ShapelyError

from ktarma.core.errors import InputError
from ktarma.core.files import PathLike
from ktarma.data.field import listing
from ktarma.data.files import limits
from ktarma.data.files.encodings import text_encoding
from ktarma.data.files.kinds import extract, gis_library, outline_kind
from ktarma.data.places.regions import Region

_NAME_WORD = re.compile(r"name|(?<![a-z])(nom|nome|nombre|nama|naam|nm)(?![a-z])")
_DEGREES = re.compile(r"(CRS84|EPSG\D*(4326|4269|4258))$", re.IGNORECASE)


class Feature(NamedTuple):
    shape: Any
    fields: dict[str, Any]


def read_features(path: Path) -> tuple[list[Feature], str | None]:
    """The features, and their coordinate system if the file names one."""
    kind = outline_kind(path)
    if kind is None:
        raise InputError(f"{path} is not GeoJSON, a shapefile or a GeoPackage; convert it to one.")
    limits.check_bytes(str(path), path.stat().st_size, limits.MAX_OUTLINE_BYTES)
    if kind == "GeoJSON":
        return _geojson(path)
    if kind != "zip":
        return _through_gdal(path, f"{path}", kind)
    with tempfile.TemporaryDirectory(prefix="ktarma-") as scratch:
        members = extract(path, Path(scratch), limits.MAX_OUTLINE_BYTES)
        layers = {
            name: file
            for name, file in members
            if file.suffix.lower() in (".shp", ".gpkg") and outline_kind(file) != "zip"
        }
        if len(layers) != 1:
            raise InputError(
                f"{path} holds {len(layers)} layers ({listing(layers)}); unpack it and name one."
            )
        ((name, file),) = layers.items()
        if (kind := outline_kind(file)) not in ("shapefile", "GeoPackage"):
            raise InputError(f"{name} in {path} is damaged; export it again.")
        return _through_gdal(file, f"{name} in {path}", kind)


def _geojson(path: Path) -> tuple[list[Feature], str | None]:
    text = path.read_text(encoding=text_encoding(path), errors="replace")
    try:
        content = json.loads(text)
        if content["type"] == "Topology":
            raise ValueError("it is TopoJSON")
        with np.errstate(invalid="ignore"):
            features = list(_features(content, 0))
        crs = ((content.get("crs") or {}).get("properties") or {}).get("name")
    except RecursionError:
        raise InputError(
            f"{path} is nested more than {limits.MAX_OUTLINE_DEPTH} deep; export it again."
        ) from None
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, ShapelyError) as e:
        raise InputError(f"{path} is not valid GeoJSON ({e!s:.80}); export it again.") from e
    return features, crs if isinstance(crs, str) else None


def _features(node: dict[str, Any], depth: int) -> Iterator[Feature]:
    if depth > limits.MAX_OUTLINE_DEPTH:
        raise RecursionError
    if node["type"] == "FeatureCollection":
        for child in node["features"]:
            yield from _features(child, depth + 1) if child else ()
    elif parts := list(_polygons(node, depth)):
        fields = dict(node.get("properties") or {})
        plain = {key: x for key, x in fields.items() if not isinstance(x, dict | list)}
        yield Feature(shapely.force_2d(shapely.GeometryCollection(parts)), plain)


def _polygons(node: dict[str, Any] | None, depth: int) -> Iterator[Any]:
    if depth > limits.MAX_OUTLINE_DEPTH:
        raise RecursionError
    if node is not None and node["type"] in ("Polygon", "MultiPolygon"):
        yield shapely.geometry.shape(node)
    elif node is not None:
        for child in node.get("geometries") or [node.get("geometry")]:
            yield from _polygons(child, depth + 1)


def _through_gdal(path: Path, label: str, kind: str) -> tuple[list[Feature], str | None]:
    pyogrio = gis_library("pyogrio", f"{label} is a {kind}")
    if kind == "shapefile" and not any(path.with_suffix(x).is_file() for x in (".shx", ".SHX")):
        raise InputError(f"{label} lacks its .shx file; keep it, the .dbf and the .prj beside it.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on winding order and the like
            layer = _polygon_layer(pyogrio.list_layers(path), label)
            about, _, geometries, columns = pyogrio.raw.read(path, layer=layer, force_2d=True)
            shapes = shapely.from_wkb(geometries)
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, ShapelyError) as error:
        raise InputError(f"{label} is a damaged or incomplete {kind}; export it again.") from error
    if kind == "shapefile" and _stated_size(path) > path.stat().st_size:
        raise InputError(f"{label} is cut short; fetch or export it again.")
    named = dict(zip(about["fields"], (column.tolist() for column in columns), strict=True))
    features = [
        Feature(outline, {name: _mended(column[at]) for name, column in named.items()})
        for at, outline in enumerate(shapes)
        if outline is not None
    ]
    return features, about["crs"]


def _stated_size(shapefile: Path) -> int:
    """GDAL gives the lost shapes of a cut file as features without one."""
    with shapefile.open("rb") as file:
        return 2 * int.from_bytes(file.read(28)[24:], "big")


def _polygon_layer(layers: Any, label: str) -> str:
    names = [name for name, kind in layers if kind and not ("Point" in kind or "Line" in kind)]
    if not names:
        raise InputError(f"{label} holds no polygon; for points, give `region` a cell list.")
    if len(names) > 1:
        raise InputError(
            f"{label} holds several layers ({listing(names)}); export the one that you want."
        )
    return names[0]


def _mended(value: Any) -> Any:
    """A shapefile without its .cpg is taken for Latin-1, though most are UTF-8."""
    try:
        return value.encode("latin-1").decode() if isinstance(value, str) else value
    except UnicodeError:
        return value


def read_outlines(path: PathLike, name_field: str | None = None) -> dict[str, Any]:
    """Shapely geometries by name, in the file's order. Features that share a name are merged."""
    path = Path(path).expanduser()
    features = _in_degrees(path)
    field = _name_field(features, name_field, path)
    names = [_text(feature.fields.get(field)) for feature in features]
    limits.check_name(max(names, key=len), str(path))
    taken = set(names)
    parts: dict[str, list[Any]] = {}
    for number, (name, feature) in enumerate(zip(names, features, strict=True), 1):
        name = name or (f"feature {number}" if str(number) in taken else str(number))
        parts.setdefault(name, []).append(feature.shape)
    return {name: shapely.union_all(shapes) for name, shapes in parts.items()}


def outline_region(path: Path) -> Region:
    outline = shapely.union_all([feature.shape for feature in _in_degrees(path)])
    west, south, east, north = outline.bounds
    shapely.prepare(outline)
    shift = 360 if west >= 180 else 0
    return Region(str(path), (north, west - shift, south, east - shift), outline=outline)


def _in_degrees(path: Path) -> list[Feature]:
    """The features that have an area, as valid polygons."""
    features, crs = read_features(path)
    shapes = np.array([feature.shape for feature in features], object)
    if crs and not _DEGREES.search(crs):
        shapes = _reprojected(shapes, crs, path)
    lon, lat = shapely.get_coordinates(shapes).T
    if not ((np.abs(lat) <= 90.01) & (lon >= -180.01) & (lon <= 360.01)).all():
        raise InputError(
            f"{path} is not in degrees of longitude, latitude, and does not say what it is in; "
            "export it as EPSG:4326."
        )
    areas = zip(features, map(_area, shapes), strict=True)
    features = [feature._replace(shape=area) for feature, area in areas if not area.is_empty]
    if not features:
        raise InputError(f"{path} holds no polygon; for points, give `region` a cell list.")
    return features


def _area(shape: Any) -> Any:
    """Without the lines and points that a collection holds, or that repair leaves over."""
    if shape.geom_type == "GeometryCollection":
        return shapely.union_all([_area(part) for part in shape.geoms])
    if "Polygon" not in shape.geom_type:
        return shapely.Polygon()
    if shape.is_valid:
        return shape
    # Part by part, since repairing a whole makes a hole of the area where two parts overlap.
    repaired = shapely.make_valid(shapely.get_parts(shape))
    return shapely.union_all([_area(part) for part in repaired])


def _reprojected(shapes: Any, crs: str, path: Path) -> Any:
    pyproj = gis_library("pyproj", f"{path} is not in degrees of WGS 84")
    try:
        to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
        moved = shapely.transform(shapes, lambda xy: np.column_stack(to_degrees(*xy.T)))
    except (pyproj.exceptions.ProjError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"{path} has a coordinate system that cannot be converted; export it as EPSG:4326."
        ) from error
    for at, shape in enumerate(moved):
        parts = shapely.bounds(shapely.get_parts(shape))
        if ((parts[:, 2] - parts[:, 0]) > 300).any() and pyproj.CRS(crs).is_projected:
            # It lies across the date line, and would otherwise go round the world.
            moved[at] = shapely.transform(shape, lambda xy: np.c_[xy[:, 0] % 360, xy[:, 1]])
    return moved


def _name_field(features: list[Feature], wanted: str | None, path: Path) -> str:
    """The field that names the features, or '' if they are to be numbered."""
    fields = list(dict.fromkeys(name for feature in features for name in feature.fields))
    filled = [name for name in fields if any(_text(x.fields.get(name)) for x in features)]
    has = listing(filled, most=30) or "none"
    if wanted is not None:
        alike = [name for name in fields if name.casefold() == wanted.casefold()]
        if wanted in fields or len(alike) == 1:
            return wanted if wanted in fields else alike[0]
        raise InputError(f"{path} has no field '{wanted}' (found: {has}); correct `name_field`.")
    texts = [name for name in filled if any(isinstance(x.fields.get(name), str) for x in features)]
    for plain in (
        [name for name in filled if name.casefold() == "name"],
        [name for name in texts if _NAME_WORD.search(name.casefold())],
        texts,
        filled,
    ):
        if len(plain) == 1:
            return plain[0]
    if not filled or len(features) == 1:
        return ""
    raise InputError(f"Set `name_field` to the field that names the areas in {path}: {has}.")


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.15g}"
    return "" if value is None else " ".join(str(value).split())
