"""Monthly values by place as xarray: reading them from files, and taking them from users."""

from collections.abc import Iterable, Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.errors import InputError
from ktarma.core.files import PathLike
from ktarma.core.months import format_month, format_months
from ktarma.core.periods import parse_season
from ktarma.data import seasons
from ktarma.data.catalog import find_files
from ktarma.data.description import describe_note
from ktarma.data.field import Cells, Field, Findings, Floats, Topic
from ktarma.data.frames import flattened, months_of
from ktarma.data.grids.cf_time import time_method
from ktarma.data.indices import delay_of, warn
from ktarma.data.quality import check_mean_year, check_rain, hours_in
from ktarma.data.reading import read_rain_field
from ktarma.data.region_setting import load_region
from ktarma.data.timesteps import days_in
from ktarma.data.units import RainUnits, parse_units, true_units


def read_rain(
    path: PathLike | Iterable[PathLike],
    variable: str | None = None,
    units: str | None = None,
    region: PathLike | Mapping[str, float] = "all",
    *,
    start: str | None = None,
    season: str | None = None,
    columns: str | Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Rain in mm a month, by time and place, from a file, a folder, a pattern or a list of them.

    `variable` and `units` are needed only where the files do not tell. `region` is as the setting
    of that name. `start` dates a GeoTIFF stack whose bands have no dates: 1983-01 if they are
    monthly, 1983-01-01 if daily. `columns` says what is where in a table that is not understood.
    The result's attributes say how the files were read.

    Seasonal totals have a row a year, stamped on the season's first month, and `attrs["season"]`.
    `season`, such as "Dec-Feb", names theirs where the files do not, and sums months to it.
    """
    field = read_rain_field(
        find_files(path),
        variable=variable,
        units=units,
        region=load_region(region),
        start=start,
        season=season,
        columns=columns,
    )
    return to_xarray(field).rename("rain")


def to_xarray(field: Field) -> xr.DataArray:
    time = (field.months[field.steps] - 12 * 1970).astype("datetime64[M]").astype("datetime64[s]")
    if len(time) and field.first >= 12 * 1678 and field.months[-1] < 12 * 2262:
        time = time.astype("datetime64[ns]")  # what most of pandas and xarray still expect
    attributes = {
        "units": field.units,
        **{_attribute(topic): text for topic, text in field.facts.items()},
        "season": field.season and field.season.name,
        "provisional": format_months(field.provisional),
        "notes": "\n".join(map(describe_note, field.notes)),
    }
    coordinates = {
        "time": time,
        "place": field.cells.name,
        "lat": ("place", field.cells.lat, {"units": "degrees_north"}),
        "lon": ("place", field.cells.lon, {"units": "degrees_east"}),
    }
    attributes = {name: str(text) for name, text in attributes.items() if text}
    return xr.DataArray(field.values[field.steps], coordinates, ("time", "place"), attrs=attributes)


def _attribute(topic: str) -> str:
    return "source_" + topic.replace(" ", "_")


def to_field(obj: Any, name: str, *, rain: bool = False) -> Field:
    """A DataArray, Series or DataFrame, by its labels. `name` is what messages call it."""
    if isinstance(obj, xr.Dataset) and len(obj.data_vars) == 1:
        obj = next(iter(obj.data_vars.values())).assign_attrs(
            {"season": obj.attrs["season"]} if "season" in obj.attrs else {}
        )
    index, cells, values = flattened(obj, name)
    found = Findings()
    season = parse_season(obj.attrs["season"]) if rain and obj.attrs.get("season") else None
    if season is None:
        months = months_of(index, name)
    elif index.dtype.kind in "iu" and len(index) and index.is_unique and index.min() > 1500:
        months = seasons.of_years(index.to_numpy(), season, found)
    else:
        months = seasons.of_stamps(months_of(index, name, yearly=True), season, found)
    _check_places(cells, name)
    first = int(months.min())
    table = np.full((months.max() - first + 1, len(cells)), np.nan)
    table[months - first] = _numbers(values, cells, name)

    def where(month: int, place: int) -> str:
        return f"{name}, {format_month(first + month)}, {cells.name[place]}"

    if np.isinf(table).any():
        raise InputError(
            f"{where(*np.argwhere(np.isinf(table))[0])}: the value is infinite; make it NaN."
        )
    units = str(obj.attrs.get("units", ""))
    if rain:
        if season and units:
            units = true_units(units, table[months - first], months, season.length, name, found)
        days = days_in(first + np.arange(len(table)), season.length if season else 1)
        table *= _rain_units({**obj.attrs, "units": units}, name).over(days, name)[:, None]
        packed = isinstance(obj, xr.DataArray)
        check_rain(table, where, found, packed=packed, hours=hours_in(season))
        in_mm = parse_units(units or "mm") in (RainUnits(1, None), RainUnits(1, "month"))
        check_mean_year(table, first, cells.name, name, unit_is_sure=in_mm)
        units = "mm"
    else:
        first += delay_of(name, table[:, 0], warn)
    facts = {
        x: str(obj.attrs[_attribute(x)]) for x in get_args(Topic) if _attribute(x) in obj.attrs
    }
    return Field(first, cells, table, units, notes=found.notes(name), facts=facts, season=season)


def _check_places(cells: Cells, name: str) -> None:
    if not len(cells):
        raise InputError(f"{name} has no place with a value.")
    names, counts = np.unique(cells.name, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"{name} has the place {names[counts.argmax()]} twice; keep one.")


def _numbers(values: np.ndarray, cells: Cells, name: str) -> Floats:
    if values.dtype.kind in "fiu":
        return values.astype(float)
    missing = pd.isna(values)
    for (_, place), value in zip(np.argwhere(~missing), values[~missing], strict=True):
        if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
            raise InputError(
                f"{name} has '{value}' under {cells.name[place]}, which is not a number; "
                "keep only numbers, with NaN for what is missing."
            )
    return np.where(missing, np.nan, values).astype(float)


def _rain_units(attributes: Mapping[Any, Any], name: str) -> RainUnits:
    text = str(attributes.get("units", "")).strip() or "mm"
    if (units := parse_units(text)) is None:
        raise InputError(
            f"{name} has units of '{text}', which are not rain's; correct attrs['units']."
        )
    if units == RainUnits(1000, None) and str(attributes.get("GRIB_stepType")).startswith("avg"):
        units = RainUnits(1000, "day")  # ERA5's monthly means
    method = time_method(str(attributes.get("cell_methods", "")))
    if method == "sum" and units.per == "day":
        units = units._replace(per=None)
    elif (method, units.per) in (("mean", None), ("sum", "second"), ("sum", "hour")):
        raise InputError(
            f"{name} is a {method} over time in {text}, which could be a total or a rate; set "
            "attrs['units'] to mm/month or mm/day, as is true, and drop attrs['cell_methods']."
        )
    return units
