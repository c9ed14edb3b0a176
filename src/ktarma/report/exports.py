"""The outlook for a GIS: a GeoTIFF or GeoJSON file for each period, and a table of every place."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import shapely
import tifffile
import xarray as xr

from ktarma.core.files import PathLike, atomic, remove, write_text
from ktarma.core.months import format_month
from ktarma.core.tables import write_parts
from ktarma.report.geography import zone_outlines
from ktarma.report.layout import Layout
from ktarma.report.periods import open_unrounded
from ktarma.report.study import Study

_LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]  # the NetCDF files have all 19
_NAMES = {"p_event": "p_{}", "event_mm": "mm_{}", "p_exceed": "p_exceed_{:.10g}"}
_ROWS = 150_000  # held as text at a time
_DETAIL = 0.0005  # degrees, or 50 m, since the outlines are repeated for each period
# GeoTIFF's keys for latitude and longitude on WGS 84, with each value covering its cell.
_GEO_KEYS = (1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326)


def _columns(outlook: xr.Dataset) -> dict[str, Any]:
    """Whatever varies by period and place, under the names of outlook.csv."""
    outlook = outlook.sel(quantile=_LEVELS, method="nearest")
    columns = {}
    for name, values in outlook.items():
        if values.dims[-2:] != ("period", "place"):
            continue
        if values.dtype.kind == "f":
            in_mm = name == "rain" or str(name).endswith(("_mm", "_of_normal"))
            values = values.astype(float).round(1 if in_mm else 4)
        if values.ndim == 2:
            columns[str(name)] = values.to_numpy()
            continue
        for label, each in zip(values[values.dims[0]].values, values.to_numpy(), strict=True):
            pattern = _NAMES.get(str(name), f"{name}_{{}}")
            columns[f"q{100 * label:02.0f}" if name == "rain" else pattern.format(label)] = each
    return columns


def _tables(outlook: xr.Dataset) -> dict[str, pd.DataFrame]:
    """A row for each place, by the period's first and last month."""
    columns, tables = _columns(outlook), {}
    places = {x: outlook[x].to_numpy() for x in ("place", "lat", "lon", "zone")}
    for at, (first, length) in enumerate(
        zip(outlook.start.values, outlook.length.values, strict=True)
    ):
        months = {"month": format_month(first), "last_month": format_month(first + length - 1)}
        key = "_".join(dict.fromkeys(months.values()))
        tables[key] = pd.DataFrame(places | months | {x: y[at] for x, y in columns.items()})
    return tables


def _write_tiff(path: Path, table: pd.DataFrame, layout: Layout, synthetic: bool) -> None:
    assert layout.grid
    x, y = layout.grid
    bands = table.drop(columns=["lat", "lon"]).select_dtypes(["number", "bool"])
    grids = np.array([layout.gridded(bands[name].to_numpy(float))[::-1] for name in bands], "f4")
    items = [f'<Item name="synthetic">{str(synthetic).lower()}</Item>'] + [
        # GDAL unescapes a description twice.
        f'<Item name="DESCRIPTION" sample="{at}" role="description">{escape(escape(name))}</Item>'
        for at, name in enumerate(bands)
    ]
    tags: Any = [
        (33550, "d", 3, (x.step, y.step, 0)),
        (33922, "d", 6, (0, 0, 0, x.edges[0], y.edges[-1], 0)),
        (34735, "H", len(_GEO_KEYS), _GEO_KEYS),
        (42112, "s", 0, f"<GDALMetadata>{''.join(items)}</GDALMetadata>".encode()),
        (42113, "s", 0, "nan"),
    ]
    packing: dict[str, Any] = {"compression": "zlib", "compressionargs": {"level": 1}}
    form: dict[str, Any] = {"photometric": "minisblack", "planarconfig": "separate"}
    tifffile.imwrite(path, grids, metadata=None, extratags=tags, **form, **packing)


def _write_geojson(path: Path, table: pd.DataFrame, shapes: Any, synthetic: bool) -> None:
    """`shapes` are already GeoJSON."""
    rows = table.drop(columns=["lat", "lon"]).assign(synthetic=synthetic)
    features = (
        f'{{"type":"Feature","geometry":{shape},"properties":{row}}}'
        for shape, row in zip(
            shapes, rows.to_json(orient="records", lines=True).splitlines(), strict=True
        )
    )
    write_text(path, '{"type":"FeatureCollection","features":[\n' + ",\n".join(features) + "\n]}\n")


def _points(layout: Layout) -> Any:
    return shapely.points((layout.lon + 180) % 360 - 180, layout.lat)


def _zone_shape(members: pd.DataFrame, layout: Layout, outlines: Mapping[str, Any]) -> Any:
    """Its outline, or else its cells, or else its stations."""
    own = layout.cells.cell.isin(members.cell).to_numpy()
    if (name := members["name"].iloc[0]) in outlines:
        shape = shapely.simplify(outlines[name], _DETAIL)
    else:
        shape = layout.area(own) if layout.grid else shapely.multipoints(_points(layout)[own])
    turn = 360 * (shape.bounds[0] >= 180)
    return shapely.transform(shape, lambda points: (points - [turn, 0]).round(5))


def export(
    *,
    tables: list[PathLike],
    outlook: PathLike,
    cells: Sequence[PathLike] = (),
    settings: Mapping[str, Any],
    folder: PathLike,
) -> None:
    """Of `settings`, only `zones` is read, for its outlines."""
    study, (zones, *places) = Study(tables), open_unrounded(outlook, cells)
    layout, members = Layout(study["zones"]), study["zones"].groupby("zone")
    with atomic(folder) as partial:
        partial.mkdir()
        by_period = _tables(places[0]) if places else {}
        if by_period:
            rows = pd.concat(by_period.values(), ignore_index=True)
            parts = (rows[at : at + _ROWS] for at in range(0, len(rows), _ROWS))
            write_parts(partial / "outlook_cells.csv", parts, study.synthetic)
        if len(layout.cells):
            points = None if layout.grid else shapely.to_geojson(_points(layout))
            for key, table in by_period.items():
                located = table.set_index("place", drop=False).loc[layout.cells.cell]
                if layout.grid:
                    _write_tiff(partial / f"cells_{key}.tif", located, layout, study.synthetic)
                else:
                    path = partial / f"places_{key}.geojson"
                    _write_geojson(path, located, points, study.synthetic)
            outlines = zone_outlines(settings)
            shapes = [
                _zone_shape(members.get_group(x), layout, outlines) for x in zones.zone.values
            ]
            texts = shapely.to_geojson(shapes)
            for key, table in _tables(zones).items():
                _write_geojson(partial / f"zones_{key}.geojson", table, texts, study.synthetic)
        remove(Path(folder))
