"""A study's result tables, as the figures and the page read them."""

from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr

from ktarma.core.files import PathLike
from ktarma.core.tables import read_table
from ktarma.report import labels
from ktarma.zones.membership import NO_ZONE

MODEL_NAMES = {
    "outlook": "Outlook",
    "statistical": "Without climate models",
    "without_ocean": "Without the ocean",
    "seasonal": "Seasonal fit",
    "climatology": "Climatology",
    "ktarma": "KTARMA",
    "karma": "KARMA",
    "barma": "βARMA",
}


class Study:
    """Only the tables that a job declares, so that a stale file on disk is never read."""

    def __init__(self, tables: list[PathLike]) -> None:
        self._paths = {Path(path).stem: path for path in tables}
        self._loaded: dict[str, pd.DataFrame] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._paths

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._loaded:
            self._loaded[name] = read_table(self._paths[name])
        return self._loaded[name]

    def dataset(self, name: str) -> xr.Dataset:
        """A NetCDF file among them."""
        return xr.load_dataset(self._paths[name], engine="netcdf4")

    def has_rows(self, name: str) -> bool:
        return name in self and not self[name].empty

    @property
    def synthetic(self) -> bool:
        return bool(self["zones"].synthetic.any())

    @cached_property
    def zones(self) -> dict[int, str]:
        """Each zone's name."""
        named = self["zones"][self["zones"].zone != NO_ZONE].groupby("zone")["name"].first()
        return {int(zone): labels.place(name) for zone, name in named.items()}

    def named(self, table: pd.DataFrame) -> pd.DataFrame:
        """With each zone's name in place of its number."""
        names = {str(zone): name for zone, name in self.zones.items()}
        return table.assign(zone=[names.get(str(zone), zone) for zone in table.zone])

    def rows(self, name: str, **values: object) -> pd.DataFrame:
        """The rows with these values; a zone matches as a number or as text."""
        table = self[name]
        for column, value in values.items():
            table = table[table[column].astype(str) == str(value)]
        return table
