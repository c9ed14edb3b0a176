"""Forecasts as a user hands them to `Outlook`: paths, a DataFrame or labelled arrays."""

import os
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ktarma.core.errors import InputError
from ktarma.data.catalog import find_files
from ktarma.data.field import Cells
from ktarma.data.files.kinds import DataFile
from ktarma.data.forecasts.arrays import read_dataset
from ktarma.data.forecasts.fields import Wanted
from ktarma.data.forecasts.joining import join
from ktarma.data.forecasts.models import files_by_model
from ktarma.data.forecasts.reading import read_runs
from ktarma.data.forecasts.runs import Runs
from ktarma.data.forecasts.table import read_table


def as_runs(obj: Any, cells: Cells, variable: str | None = None, units: str | None = None) -> Runs:
    """One model's runs around `cells`."""
    if isinstance(obj, Runs):
        return obj
    if isinstance(obj, pd.DataFrame | pd.Series):
        return _from_frame(obj, Wanted(variable, units, cells))
    if isinstance(obj, xr.DataArray | xr.Dataset):
        return _from_arrays(obj, Wanted(variable, units, cells))
    return read_runs(_paths(obj), variable=variable, units=units, cells=cells)


def named_runs(
    obj: Any, cells: Cells, variable: str | None = None, units: str | None = None
) -> list[tuple[str | None, Runs]]:
    """As `as_runs`, for paths that may take in several models. Those get short names."""
    if not isinstance(obj, str | os.PathLike | list | tuple):
        return [(None, as_runs(obj, cells, variable, units))]
    return [
        (name, as_runs(files, cells, variable, units).known_as(name or ""))
        for name, files in files_by_model(_paths(obj), variable)
    ]


def _paths(obj: Any) -> list[Path]:
    given = list(obj) if isinstance(obj, list | tuple) else [obj]
    if not all(isinstance(each, str | os.PathLike) for each in given):
        raise InputError(
            f"A model's forecasts cannot be read from this {type(obj).__name__}; give a path, "
            "a list of paths, a DataFrame, a DataArray or a Dataset."
        )
    return find_files(given)


def _from_frame(table: Any, wanted: Wanted) -> Runs:
    """By way of CSV, so that a DataFrame and its file are read by the same rules."""
    frame = table.to_frame(table.name or "rain") if isinstance(table, pd.Series) else table
    index = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(index) if index else frame
    for name in frame.columns[[isinstance(kind, pd.PeriodDtype) for kind in frame.dtypes]]:
        frame = frame.assign(**{name: frame[name].astype(str)})  # else written as their last day
    with tempfile.TemporaryDirectory(prefix="ktarma-") as folder:
        path = Path(folder, "forecasts.csv")
        frame.to_csv(path, index=False, date_format="%Y-%m-%d")
        file = DataFile(path, "The DataFrame of forecasts", "text")
        return join([read_table(file, wanted)], wanted)


def _from_arrays(data: xr.DataArray | xr.Dataset, wanted: Wanted) -> Runs:
    label = f"The {type(data).__name__} of forecasts"
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "rain")
    return join([read_dataset(data, label, wanted)], wanted)
