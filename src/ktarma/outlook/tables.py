"""An outlook as a table, with a row for each place and period."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.months import format_month
from ktarma.core.netcdf import months_of
from ktarma.outlook.suffixes import periods_of

_CHANCES = ["p_below", "p_normal", "p_above", "p_below_usual", "p_above_usual", "p_dry"]
_AMOUNTS = ["mean_mm", "normal_mm", "percent_of_normal", "lower_tercile_mm", "upper_tercile_mm"]
_SKILL = ["crpss", "crpss_low", "crpss_high", "crpss_seasonal", "rpss", "coverage90", "skill"]
_VERDICT = ["gain_low", "gain_high", "ranges"]


def outlook_table(outlook: xr.Dataset, kind: str, **labels: Any) -> pd.DataFrame:
    """Of the periods of this kind. `outlook` has the coordinate `zone`; `labels` become columns."""
    outlook = outlook.isel(period=outlook.kind.values == kind)
    sizes = {name: outlook.sizes[name] for name in ("place", "period")}

    def column(values: xr.DataArray) -> Any:
        return values.variable.set_dims(sizes).values.ravel()

    def named(names: list[str]) -> dict[str, Any]:
        return {name: column(outlook[name]) for name in names if name in outlook.variables}

    def by_period(texts: Any) -> Any:
        return np.tile(np.array(list(texts), object), sizes["place"])

    months, basis, is_season = (
        months_of(outlook.start.values),
        column(outlook.basis),
        kind == "season",
    )
    columns = {"zone": column(outlook.zone)}
    columns |= {"season": by_period(x.name for x in periods_of(outlook))} if is_season else {}
    columns |= {"month": by_period(map(format_month, months))}
    if kind != "month":
        columns["last_month"] = by_period(map(format_month, months + outlook.length.values - 1))
    columns |= named(["lead"])
    columns |= {f"q{100 * each['quantile']:02.0f}": column(each) for each in outlook.rain}
    columns |= named(_CHANCES)
    for each in outlook.get("p_exceed", ()):
        columns[f"p_exceed_{each.threshold:.10g}"] = column(each)
    columns |= named([*_AMOUNTS, "dry_season"])
    columns |= {"basis": basis, "converged": [text.startswith("season") for text in basis]}
    columns |= {
        "boundary": "",
        "stale": column(outlook.stale),
        "normal_period": outlook.normal_period,
    }
    further = ["crpss_smoothing", "months_ahead", *["months_observed"] * is_season, "runs"]
    columns |= named(_SKILL) | labels | named(further) | {"name": column(outlook.place)}
    columns |= named(_VERDICT)
    for event in outlook.indexes.get("event", ()):
        columns[f"p_{event}"] = column(outlook.p_event.sel(event=event))
        columns[f"mm_{event}"] = column(outlook.event_mm.sel(event=event))
    return pd.DataFrame(columns)
