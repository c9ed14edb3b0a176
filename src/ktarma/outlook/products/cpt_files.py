"""Tercile chances and hindcasts in version 10 of CPT's format, as outlook forums take them."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.months import format_month
from ktarma.core.netcdf import months_of
from ktarma.core.periods import Period
from ktarma.data.field import Cells
from ktarma.outlook.lattice import on_lattice

_HEAD = "xmlns:cpt=http://iri.columbia.edu/CPT/v10/\n"
_MISSING = -999


def terciles_text(forecasts: xr.Dataset, period: Period, lead: int, synthetic: bool) -> str:
    """`forecasts` are by place and `time`, the period's first month."""
    chances = 100 * forecasts[["p_below", "p_normal", "p_above"]].to_dataarray("category")
    tags = [f"cpt:C={at}, cpt:clim_prob=0.333333333333, " for at in (1, 2, 3)]
    return _HEAD + "cpt:ncats=3\n" + "".join(_blocks(chances, tags, "%", period, lead, synthetic))


def amounts_text(rain: xr.DataArray, period: Period, lead: int, synthetic: bool) -> str:
    blocks = _blocks(rain.expand_dims("category"), [""], "mm", period, lead, synthetic)
    return _HEAD + "cpt:nfields=1\n" + "".join(blocks)


def _blocks(
    values: xr.DataArray, tags: list[str], unit: str, period: Period, lead: int, synthetic: bool
) -> Iterator[str]:
    """A grid has a block for each time and category, and stations one for each category."""
    places = Cells(*(values[name].values for name in ("place", "lat", "lon")))
    laid = on_lattice(values.to_dataset(name="values"), places)["values"]
    starts = months_of(values.time.values)
    field = f"cpt:field={'synthetic_' * synthetic}prcp, "
    ending = f"cpt:units={unit}, cpt:missing={_MISSING}\n"
    if "place" in laid.dims:
        located = bool(np.isfinite(places.lat + places.lon).all())
        shape = f"cpt:nrow={len(starts)}, cpt:ncol={len(places)}, cpt:row=T, "
        shape += f"cpt:col={'station' if located else 'index'}, "
        for tag, own in zip(tags, laid.transpose("category", "time", "place").values, strict=True):
            yield field + tag + shape + ending
            yield "".join(f"\t{'_'.join(name.split())}" for name in places.name) + "\n"
            yield (
                _row("cpt:Y", places.lat, "g") * located + _row("cpt:X", places.lon, "g") * located
            )
            yield from (_row(_span(x, period), row) for x, row in zip(starts, own, strict=True))
        return
    laid = laid.sortby("lat", ascending=False).transpose("time", "category", "lat", "lon")
    shape = f"cpt:nrow={len(laid.lat)}, cpt:ncol={len(laid.lon)}, cpt:row=Y, cpt:col=X, "
    for start, categories in zip(starts, laid.values, strict=True):
        when = f"cpt:S={format_month(start - lead + 1)}-01, cpt:T={_span(start, period)}, "
        for tag, grid in zip(tags, categories, strict=True):
            yield field + tag + when + shape + ending + _row("", laid.lon.values, ".8g")
            yield from (_row(f"{x:.8g}", row) for x, row in zip(laid.lat.values, grid, strict=True))


def _span(start: int, period: Period) -> str:
    """Like 2020-06/09, or 2020-12/2021-02."""
    first, last = format_month(start), format_month(start + period.length - 1)
    return first if first == last else f"{first}/{last.removeprefix(first[:5])}"


def _row(label: str, values: Array, form: str = ".1f") -> str:
    numbers = np.nan_to_num(values, nan=_MISSING).tolist()
    return label + f"\t%{form}" * len(numbers) % tuple(numbers) + "\n"
