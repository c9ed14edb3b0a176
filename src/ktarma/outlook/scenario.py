"""Future covariates that a user supplies, as a scenario or from a dynamical forecast."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import format_month, format_months
from ktarma.core.quantiles import LEADS
from ktarma.data.tables.columns import read_columns
from ktarma.outlook.fit import anchors_of
from ktarma.outlook.issue import by_place, issue
from ktarma.outlook.options import Options
from ktarma.zones.record import Record
from ktarma.zones.scaling import Scaling
from ktarma.zones.series import Covariate

log = logging.getLogger(__name__)

_WILDEST = 8  # standard deviations from normal, beyond which the unit must be wrong


def read_scenario(path: str, record: Record) -> pd.DataFrame:
    """The rows for the outlook's months. A column is NAME, or NAME_zone2 for one zone."""
    table, zones = read_columns(Path(path)), range(1, len(record.places) + 1)
    if table.index.name != "month":
        raise InputError(f"`outlook.scenario`: {path} needs a column of months.")
    names = {each.name.casefold(): each.name for each in record.covariates}
    allowed = names | {
        f"{key}_zone{z}": f"{name}_zone{z}" for key, name in names.items() for z in zones
    }
    for column in table:
        if column.casefold() not in allowed:
            raise InputError(
                f"`outlook.scenario`: the column '{column}' of {path} is none of the study's "
                f"covariates ({', '.join(names.values()) or 'it has none'})."
            )
    table, months = (
        table.rename(columns=lambda column: allowed[column.casefold()]),
        record.last + LEADS,
    )
    if unused := sorted(set(table.index) - set(months)):
        log.warning("The scenario's rows for %s lie outside the outlook.", format_months(unused))
    table = table.reindex(months)
    for column, values in table.items():
        given = values.notna().to_numpy()
        if not given[0] or (given[1:] > given[:-1]).any():
            raise InputError(
                f"`outlook.scenario`: {path} has no {column} for "
                f"{format_month(months[given.argmin()])}; values must run without a gap from "
                f"{format_month(months[0])}, the month after the last rainfall."
            )
    return table


def scenario_outlook(zones: Record, table: pd.DataFrame, options: Options) -> xr.Dataset:
    """Zone by zone, since each may be given its own values of an index that all share."""
    parts = []
    for at in range(len(zones.places)):
        record = _under_scenario(zones, table, at + 1)
        parts.append(issue(record.take(slice(at, at + 1)), anchors_of(record), options))
    return by_place(parts)


def _under_scenario(zones: Record, table: pd.DataFrame, zone: int) -> Record:
    """The record with the given months added."""

    def column(name: str, number: int) -> str:
        return f"{name}_zone{number}" if f"{name}_zone{number}" in table else name

    covariates, foresight = list(zones.covariates), {}
    for at, (covariate, own) in enumerate(
        zip(covariates, zones.series(zone - 1).covariates, strict=True)
    ):
        if column(own.name, zone) not in table:
            continue
        given = table[column(own.name, zone)].dropna()
        _check_plausible(own, zones.months, given, zone)
        past = covariate.at(np.arange(covariate.first, zones.last + 1))
        numbers = [zone] if past.shape[1] == 1 else range(1, past.shape[1] + 1)
        later = table.reindex(columns=[column(own.name, number) for number in numbers])
        covariates[at] = replace(covariate, values=np.vstack([past, later.to_numpy(float)]))
        foresight[own.name] = len(given)
    return replace(zones, covariates=tuple(covariates), foresight=foresight)


def _check_plausible(covariate: Covariate, past: Array, given: pd.Series, zone: int) -> None:
    scaling, months = Scaling.of(covariate, past), given.index.to_numpy()
    normals = np.array(scaling.normals)[months % 12]
    if (wild := np.abs(given.to_numpy() - normals) > _WILDEST * scaling.anomaly_sd).any():
        month = months[wild.argmax()]
        raise InputError(
            f"`outlook.scenario`: {given.name} is {given[month]:g} in {format_month(month)}, "
            f"but zone {zone} usually has {normals[wild.argmax()]:.4g} ± "
            f"{scaling.anomaly_sd:.2g}; use the units of series.csv, and a column "
            f"{covariate.name}_zone{zone} if the zones differ."
        )
