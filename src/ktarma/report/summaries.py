"""The page's tables that are not a result file's own rows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.months import parse_month
from ktarma.outlook.variables import HOLD
from ktarma.report.advice import advice
from ktarma.report.periods import MONTHS, SEASONS, THREE_MONTHS, Outlooks, period_name, rows_of
from ktarma.report.study import Study
from ktarma.report.views import CHANCES

_MOST_MEMBERS = 30
_RECORDS = {MONTHS: "", SEASONS: "_season_totals", THREE_MONTHS: "_3month"}


def forecasts(outlook: xr.Dataset, whereabouts: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The places of one period, or the periods of one place, with the names of outlook.csv."""
    names = ["percent_of_normal", *CHANCES, "p_dry", "crpss_seasonal", "gain_low", "gain_high"]
    columns = {name: outlook[name] for name in (*names, "verdict")}
    columns |= {"place": outlook.place} if "place" in outlook.dims else {"when": outlook.label}
    for percent in (5, 50, 95):
        columns[f"q{percent:02}"] = outlook.rain.sel(quantile=percent / 100, method="nearest")
    for each in outlook.get("p_exceed", ()):
        columns[f"p_exceed_{each.threshold:.10g}"] = each
    for each in outlook.get("p_event", ()):
        columns[f"p_event_{each.event.item()}"] = each
    table = pd.DataFrame({name: each.to_numpy() for name, each in columns.items()})
    table.loc[outlook.dry_season.to_numpy(), ["percent_of_normal", *CHANCES]] = np.nan
    return table.assign(where=table.place.map(whereabouts)) if whereabouts else table


def skill_by_period(outlooks: Outlooks) -> pd.DataFrame:
    """How many places have each verdict, and the scores of the middle one."""
    finest = outlooks.finest
    table = pd.DataFrame({"when": finest.label, "lead": finest.lead})
    for name, outlook in (("places_with_skill", finest), ("zones_with_skill", outlooks.zones)):
        counts = outlook.has_skill.sum("place").to_numpy()
        table[name] = [f"{count:,} of {outlook.sizes['place']:,}" for count in counts]
    for name in ("crpss_seasonal", "crpss", "coverage90"):
        table[name] = pd.DataFrame(finest[name].to_numpy()).median(axis=1)
    return table


def each_model(study: Study, zones: xr.Dataset, zone: int) -> pd.DataFrame:
    """The rows of models.csv for one zone and these periods, with the combination first."""
    own, parts = study.rows("models", zone=zone), []
    for period in (zones.isel(period=at) for at in range(zones.sizes["period"])):
        rows = rows_of(own, period).sort_values(
            "model", key=lambda x: x != "outlook", kind="stable"
        )
        if period.dry_season.to_numpy()[period.zone.to_numpy() == zone].any():
            rows = rows.assign(**dict.fromkeys(["percent_of_normal", *CHANCES], np.nan))
        parts.append(rows.assign(when=period.label.item()))
    table = pd.concat(parts)
    return table.assign(
        source=table.model.replace("outlook", "The outlook"),
        verdict=[advice(skill, HOLD, False).verdict for skill in table.skill],
    )


def added_by(study: Study, without: str, table: str = "skill") -> pd.DataFrame:
    """By lead, and by season if the table has seasons: the gain with and without a predictor.

    `without` names the model that lacks it. The result is empty if there is no such model.
    """
    if not study.has_rows(table):
        return pd.DataFrame()
    keys = [name for name in ("season", "lead") if name in study[table]]
    pooled = {"zone": "all", "covariates": "issue_time"}
    full, less = (
        study.rows(table, model=x, **pooled)[[*keys, "crpss"]] for x in ("outlook", without)
    )
    both = full.merge(less, on=keys, suffixes=("_with", "_without"))
    if table == "skill":
        tests = study.rows("skill_tests", model="outlook", against=without, **pooled)
        both = both.merge(tests.reindex(columns=["lead", "p_value"]), "left")
    return both.assign(added=both.crpss_with - both.crpss_without)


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


def checked(study: Study) -> pd.DataFrame:
    """The scored rows of the last revision of each filed outlook, with their `kind` and `when`."""
    names = {kind: f"track_record{suffix}" for kind, suffix in _RECORDS.items()}
    parts = [study[name].assign(kind=kind) for kind, name in names.items() if study.has_rows(name)]
    if not parts:
        return pd.DataFrame()
    record = pd.concat(parts, ignore_index=True)
    last = record[record.revision == record.groupby("issue").revision.transform("max")]
    scored = last.dropna(subset=["observed", "inside90"]).astype({"inside90": bool})
    ends = scored.get("last_month", scored.month).fillna(scored.month)
    spans = zip(map(parse_month, scored.month), map(parse_month, ends), strict=True)
    scored["when"] = [period_name(first, end - first + 1) for first, end in spans]
    # A season of three months is filed as a three-month total too.
    return scored.drop_duplicates(["issue", "zone", "when"])


def record_by_lead(record: pd.DataFrame) -> pd.DataFrame:
    """From the rows of `checked`."""
    leads = record.groupby(["kind", "lead"], as_index=False).agg(
        forecasts=("observed", "size"),
        coverage90=("inside90", "mean"),
        **{name: (name, "mean") for name in ("crps", "rps", "rps_usual")},
    )
    return leads.assign(rpss_usual=1 - leads.rps / leads.rps_usual)
