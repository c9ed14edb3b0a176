"""The outlook of the zones as tables, with a row for each zone and month or total."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.months import format_month
from ktarma.core.netcdf import months_of
from ktarma.core.periods import lengths_of

_CHANCES = ["p_below", "p_normal", "p_above", "p_below_usual", "p_above_usual", "p_dry"]
_AMOUNTS = ["mean_mm", "normal_mm", "percent_of_normal", "lower_tercile_mm", "upper_tercile_mm"]
_SKILL = ["crpss", "crpss_low", "crpss_high", "crpss_seasonal", "rpss", "coverage90", "skill"]
_FURTHER = ["crpss_smoothing", "months_ahead", "months_observed", "runs"]


def outlook_table(outlook: xr.Dataset, suffix: str, **labels: Any) -> pd.DataFrame:
    """`outlook` has the coordinate `zone`. `labels` become columns."""
    time = outlook[f"time{suffix}"]

    def column(values: xr.DataArray) -> Any:
        return values.variable.set_dims(
            {"place": len(outlook.place), time.name: len(time)}
        ).values.ravel()

    def named(names: list[str]) -> dict[str, Any]:
        return {
            name: column(outlook[name + suffix])
            for name in names
            if name + suffix in outlook.variables
        }

    def as_text(months: Any) -> Any:
        return np.tile(list(map(format_month, months)), len(outlook.place))

    months, basis = months_of(time.values), column(outlook.basis)
    columns = {"zone": column(outlook.zone)}
    columns |= {"season": column(outlook.season)} if suffix == "_season" else {}
    columns |= {"month": as_text(months)}
    columns |= {"last_month": as_text(months + lengths_of(outlook, suffix) - 1)} if suffix else {}
    columns |= named(["lead"])
    columns |= {
        f"q{100 * each['quantile']:02.0f}": column(each) for each in outlook["rain" + suffix]
    }
    columns |= named(_CHANCES)
    for each in outlook.get("p_exceed" + suffix, ()):
        columns[f"p_exceed_{each.threshold:.10g}"] = column(each)
    columns |= named([*_AMOUNTS, "dry_season"])
    columns |= {"basis": basis, "converged": [text.startswith("season") for text in basis]}
    columns |= {
        "boundary": "",
        "stale": column(outlook.stale),
        "normal_period": outlook.normal_period,
    }
    columns |= named(_SKILL) | labels | named(_FURTHER) | {"name": column(outlook.place)}
    return pd.DataFrame(columns)
