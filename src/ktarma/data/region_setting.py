"""From the setting `region` to a region."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.files import PathLike
from ktarma.data.files.kinds import identify, outline_kind
from ktarma.data.places.geometry import bounds_of
from ktarma.data.places.regions import Region, box_region, nwh_region

_NOT_LISTS = (".shp", ".dbf", ".prj", ".gpkg", ".kml", ".kmz")


def load_region(setting: PathLike | Mapping[str, float]) -> Region:
    if isinstance(setting, Mapping):
        return box_region(setting)
    if setting == "all":
        return Region("all")
    if setting == "nwh":
        return nwh_region()
    path = Path(setting).expanduser()
    if not path.is_file():
        raise InputError(
            f"`region` is '{setting}', which is not a file; use nwh, all, a box, "
            "or the path of a cell list or an outline."
        )
    if outline_kind(path):
        from ktarma.data.places.outlines import outline_region

        return outline_region(path)
    if path.suffix.lower() in _NOT_LISTS or not (file := identify(path)).is_table:
        raise InputError(
            f"`region`: {path} is not a cell list, GeoJSON, a shapefile's .shp or a GeoPackage; "
            "convert it to one."
        )
    from ktarma.data.tables.columns import read_cell_list

    cells = read_cell_list(file)
    located = not np.isnan(cells.lat).any()
    return Region(str(path), bounds_of(cells.lat, cells.lon) if located else None, cells)
