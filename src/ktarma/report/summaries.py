"""The page's tables that are not a result file's own rows."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from ktarma.report.study import Study

_MOST_MEMBERS = 30


def by_place(outlook: xr.Dataset, whereabouts: Mapping[str, str]) -> pd.DataFrame:
    """For one period, with the column names of outlook.csv."""
    names = ["place", "percent_of_normal", "p_below", "p_normal", "p_above", "p_dry", "skill"]
    columns = {name: outlook[name] for name in names}
    for percent in (5, 50, 95):
        columns[f"q{percent:02}"] = outlook.rain.sel(quantile=percent / 100, method="nearest")
    for each in outlook.get("p_exceed", ()):
        columns[f"p_exceed_{each.threshold:.10g}"] = each
    table = pd.DataFrame({name: each.to_numpy() for name, each in columns.items()})
    return table.assign(where=table.place.map(whereabouts)) if whereabouts else table


def of_zones(study: Study) -> pd.DataFrame:
    """Names and members are left out where they would only repeat another column."""
    zones = study["zones"][study["zones"].zone > 0].groupby("zone", as_index=False)
    table = zones.agg(
        cells=("cell", "size"),
        mean_mm=("mean_mm", "mean"),
        zero_share=("zero_share", "mean"),
        members=("cell", lambda names: ", ".join(names) if len(names) <= _MOST_MEMBERS else None),
    )
    table["name"] = table.zone.map(study.zones)
    repeats = {
        "name": all(name == f"Zone {zone}" for zone, name in study.zones.items()),
        "members": (table.members.isna() | (table.members == table.name)).all(),
    }
    return table.drop(columns=[name for name, repeated in repeats.items() if repeated])


def fit_states(fits: pd.DataFrame) -> pd.DataFrame:
    keys = ["model", "converged", "boundary"]
    counted = fits[fits.model != "climatology"].groupby(keys, dropna=False, sort=False).size()
    return counted.rename("fits").reset_index()


def checked(record: pd.DataFrame) -> pd.DataFrame:
    """The scored rows of the last revision of each outlook in track_record.csv, latest first."""
    last = record[record.revision == record.groupby("issue").revision.transform("max")]
    scored = last.dropna(subset=["observed", "inside90"]).astype({"inside90": bool})
    return scored.sort_values(["month", "lead"], ascending=[False, True], kind="stable")


def record_by_lead(record: pd.DataFrame) -> pd.DataFrame:
    leads = record.groupby("lead", as_index=False).agg(
        forecasts=("observed", "size"),
        coverage90=("inside90", "mean"),
        **{name: (name, "mean") for name in ("crps", "rps", "rps_usual")},
    )
    return leads.assign(rpss_usual=1 - leads.rps / leads.rps_usual)
