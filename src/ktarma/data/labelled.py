"""Monthly values by place as xarray: read from files, or taken from users' own objects."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ktarma.core.dates import monthly_dates
from ktarma.core.errors import InputError
from ktarma.core.files import PathLike
from ktarma.core.months import format_month, format_months
from ktarma.core.periods import parse_season
from ktarma.data import seasons
from ktarma.data.catalog import find_files
from ktarma.data.description import describe_note
from ktarma.data.field import UNNAMED, Cells, Field, Findings, Floats, Topic
from ktarma.data.files import limits
from ktarma.data.grids.cf import time_method
from ktarma.data.indices import delay_of, warn
from ktarma.data.places.geometry import wrap
from ktarma.data.quality import check_mean_year, check_rain, hours_in
from ktarma.data.reading import read_rain_field
from ktarma.data.region_setting import load_region
from ktarma.data.timesteps import days_in
from ktarma.data.units import RainUnits, parse_units, true_units

_TIME_NAMES = ("valid_time", "time", "date", "month", "t")
_LAT_NAMES, _LON_NAMES = ("lat", "latitude", "y"), ("lon", "longitude", "x")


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
    if not len(cells):
        raise InputError(f"{name} has no place with a value.")
    cells.check_distinct(name)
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


def flattened(obj: Any, name: str) -> tuple[pd.Index, Cells, np.ndarray]:
    """The values are (time, place). A grid loses the cells that are wholly empty."""
    if isinstance(obj, pd.Series):
        return obj.index, _named([_label(obj.name)]), obj.to_numpy()[:, None]
    if isinstance(obj, pd.DataFrame):
        return obj.index, _named(obj.columns), obj.to_numpy()
    if isinstance(obj, xr.DataArray):
        return _from_array(obj, name)
    raise InputError(
        f"{name} is of type {type(obj).__name__}; give one DataArray, a Series or a DataFrame, "
        "with dates."
    )


def _label(name: Hashable) -> str:
    return UNNAMED if name is None else str(name)


def _named(labels: Iterable[Any]) -> Cells:
    texts = [x.decode() if isinstance(x, bytes) else str(x) for x in labels]
    limits.check_name(max(texts, key=len, default=""), "A place")
    return Cells.named(texts)


def _from_array(array: xr.DataArray, name: str) -> tuple[pd.Index, Cells, np.ndarray]:
    time = _time_coordinate(array, name)
    others = [dim for dim in array.dims if dim not in time.dims]
    lat, lon = _coordinate(array, _LAT_NAMES, time), _coordinate(array, _LON_NAMES, time)
    if lat is None or lon is None:
        lat = lon = xr.Variable((), np.nan)
    spread = [dim for dim in others if array.sizes[dim] != 1]
    if len(spread) > 1 and (extra := [x for x in spread if x not in (*lat.dims, *lon.dims)]):
        raise InputError(
            f"{name} has the dimensions {', '.join(map(str, array.dims))}, but only time and "
            f"places, or time, lat and lon, can be used; select or average along {extra[0]}."
        )
    sizes = {dim: array.sizes[dim] for dim in others}
    y, x = (axis.set_dims(sizes).values.astype(float).ravel() for axis in (lat, lon))
    if (np.abs(y) > 90.001).any() or (np.abs(x) > 720).any():
        raise InputError(f"{name} is not in degrees of latitude and longitude; reproject it.")
    values = array.transpose(*time.dims, *others).values.reshape(time.size, len(y))
    index = pd.Index(time.values)
    axes = {dim for dim in others if str(dim).lower() in (*_LAT_NAMES, *_LON_NAMES)}
    is_grid = len(spread) > 1 or bool(axes)
    listed = [dim for dim in spread or others if dim in array.coords and not is_grid]
    labels = [array[dim].values for dim in listed if spread or array[dim].dtype.kind in "OSU"]
    if labels:
        return index, Cells(_named(labels[0]).name, y, wrap(x).round(10)), values
    if np.isnan(y + x).any():
        return index, _named(range(1, len(y) + 1) if spread else [_label(array.name)]), values
    order = np.lexsort((wrap(x), y)) if is_grid else np.arange(len(y))
    order = order[~(pd.isna(values).all(axis=0) & is_grid)[order]]
    return index, Cells.at(y[order], x[order]), values[:, order]


def _time_coordinate(array: xr.DataArray, name: str) -> xr.DataArray:
    along = [array[key] for key in array.coords if array[key].ndim == 1]
    dated = [x for x in along if x.size and hasattr(pd.Index(x.values[:1])[0], "year")]
    for candidates in (dated, along):
        for wanted in _TIME_NAMES:
            for coordinate in candidates:
                if str(coordinate.name).lower() == wanted:
                    return coordinate
        if len(dated) == 1:
            return dated[0]
    raise InputError(f"{name} is not indexed by dates; give it a `time` coordinate of months.")


def _coordinate(
    array: xr.DataArray, names: tuple[str, ...], time: xr.DataArray
) -> xr.Variable | None:
    by_name = {str(key).lower(): array[key].variable for key in array.coords}
    found = [by_name[name] for name in names if name in by_name]
    return next((x for x in found if x.dtype.kind in "fiu" and time.dims[0] not in x.dims), None)


def months_of(index: pd.Index, name: str, *, yearly: bool = False) -> NDArray[np.int64]:
    """A month for each label, in the index's order. No month may come twice."""
    if not len(index):
        raise InputError(f"{name} has no months.")
    dates = _dates(index, name)
    months = np.array([12 * date.year + date.month - 1 for date in dates], np.int64)
    distinct, counts = np.unique(months, return_counts=True)
    if counts.max() > 1:
        month = distinct[counts.argmax()]
        if len({dates[at] for at in np.flatnonzero(months == month)}) > 2:
            raise InputError(
                f"{name} has {counts.max()} values in {format_month(month)}, so it is daily or "
                "finer; make it monthly with resample, or read its file with read_rain."
            )
        raise InputError(
            f"{name} has {format_month(month)} more than once; keep one value a month."
        )
    if yearly and (np.diff(distinct) % 12).any():
        raise InputError(
            f"{name} has attrs['season'], so it needs one row a year; drop one or the other."
        )
    if not yearly and len(distinct) > 2 and (step := np.diff(distinct).min()) > 1:
        other = ", or name the season in attrs['season'], like Jun-Sep" * bool(step == 12)
        raise InputError(
            f"{name} has a value only every {step} months; give monthly values{other}."
        )
    return months


def _dates(index: pd.Index, name: str) -> list[Any]:
    """Anything with a year and a month: timestamps, periods, dates or cftime's."""
    labels = list(index)
    if isinstance(index, pd.MultiIndex):
        labels = ["-".join(map(str, label)) for label in labels]  # by year and month
    elif index.hasnans:
        raise InputError(f"{name} has a row without a date; drop it or date it.")
    if isinstance(index, pd.PeriodIndex) and (index.asfreq("M", "S") != index.asfreq("M")).any():
        raise InputError(f"{name} has periods longer than a month; give monthly values.")
    if all(hasattr(label, "year") and hasattr(label, "month") for label in labels):
        return labels
    if all(isinstance(label, str) for label in labels) and (dates := monthly_dates(labels)):
        return dates
    raise InputError(
        f"{name} is not indexed by dates (its first label is {labels[0]}); "
        "give it an index of months, as with set_index('date')."
    )
