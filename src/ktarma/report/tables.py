"""Result tables as text for the page, with what their scores mean."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from ktarma.report import labels
from ktarma.report.study import MODEL_NAMES
from ktarma.report.views import CHANCES, whole_percents

MOST_ROWS = 500


class Column(NamedTuple):
    """One whose `form` is a callable is text, and is set flush left."""

    heading: str
    form: str | Callable[[Any], str] = str
    meaning: str = ""


def _shortened(text: str) -> str:
    return text if len(text) <= 160 else f"{text[:160]}…"


def _place(name: str) -> str:
    return _shortened(labels.place(str(name)))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _yes(flag: bool) -> str:
    return "yes" if flag else "no"


_GAIN = "+z.1%"
_COLUMNS = {
    "zone": Column("Zone", lambda name: "All zones" if name == "all" else _place(name)),
    "month": Column("Month", labels.plain),
    "last_month": Column("To", labels.plain),
    "model": Column("Model", MODEL_NAMES.__getitem__),
    "q05": Column("Low end (mm)", ".0f", "there is a 5% chance of less"),
    "q50": Column("Middle (mm)", ".0f", "more and less are equally likely"),
    "q95": Column("High end (mm)", ".0f", "there is a 5% chance of more"),
    "percent_of_normal": Column("% of normal", ".0f"),
    "p_below": Column("Below normal", ".0%"),
    "p_normal": Column("Near normal", ".0%"),
    "p_above": Column("Above normal", ".0%"),
    "p_dry": Column("Dry", ".0%"),
    "verdict": Column("Verdict"),
    "season": Column("Season", labels.season),
    "when": Column("When"),
    "kind": Column("Of"),
    "places_with_skill": Column("Skill shown in"),
    "zones_with_skill": Column("Zones with skill"),
    "n": Column("Cases", ",.0f"),
    "crps": Column(
        "Error (mm)", ".1f", "the CRPS, or how far the whole range of chances lay from what fell"
    ),
    "crpss": Column(
        "Gain on climatology", _GAIN, "how much smaller the error was than that of past years' rain"
    ),
    "gain_low": Column("From", _GAIN, "the interval of that gain; skill needs it to lie above 0"),
    "gain_high": Column("To", _GAIN),
    "crpss_seasonal": Column(
        "Gain on seasonal fit",
        _GAIN,
        "how much smaller the error was than that of a fit that knows only the calendar",
    ),
    "rpss": Column(
        "Tercile gain", _GAIN, "the gain on climatology in the three chances alone (RPSS)"
    ),
    "rpss_usual": Column(
        "Tercile gain", _GAIN, "how much smaller the three chances' error was than the usual odds'"
    ),
    "coverage90": Column(
        "90% ranges held", ".0%", "how often the rain fell inside them, which should be near 90%"
    ),
    "share_not_converged": Column("Not converged", ".0%", "fits that found no maximum"),
    "share_on_boundary": Column("On a boundary", ".0%", "fits with a parameter at its limit"),
    "cells": Column("Places", ",.0f"),
    "mean_mm": Column("Mean rain (mm)", ".1f"),
    "zero_share": Column("Without rain", ".1%"),
    "members": Column("Members", _place),
    "rho": Column("ρ", "g", "the quantile that is forecast, 0.5 being the median"),
    "rho_picked_on": Column("ρ picked on", lambda text: text.replace("_", " ")),
    "mae": Column("MAE", ".4f", "mean absolute error"),
    "mse": Column("MSE", ".5f", "mean squared error"),
    "mae_mm": Column("MAE (mm)", ".1f"),
    "mse_mm": Column("MSE (mm²)", ".0f"),
    "scale_mm": Column("Scale (mm)", ".0f", "the rain that counts as 1 in MAE and MSE"),
    "by_mae": Column("Lowest MAE"),
    "by_mse": Column("Lowest MSE"),
    "median_by_mae": Column("At the median: lowest MAE"),
    "median_by_mse": Column("At the median: lowest MSE"),
    "converged": Column("Converged", lambda flag: "yes" if flag else "NO"),
    "boundary": Column("Boundary", labels.boundary),
    "paper_zone": Column("Paper's zone"),
    "paper_rho": Column("Paper's ρ", "g"),
    "paper_mae": Column("Paper's MAE", ".4f"),
    "paper_mse": Column("Paper's MSE", ".5f"),
    "parameter": Column("Parameter", labels.parameter),
    "estimate": Column("Estimate", "z.4f"),
    "se": Column("Std. error", ".4f"),
    "p_value": Column("p-value", ".3f", "how often chance alone would give as large a value"),
    "fits": Column("Fits", ".0f"),
    "lead": Column("Ahead", labels.lead),
    "crpss_with": Column("Gain with", _GAIN, "the share of climatology's error removed"),
    "crpss_without": Column("Without", _GAIN),
    "added": Column("Added", _GAIN),
    "issue": Column("Issued for", labels.plain),
    "observed": Column("Observed (mm)", ".0f"),
    "tercile": Column("Which was", lambda name: f"{name} normal".replace("normal ", "near ")),
    "inside90": Column("In the 90% range", _yes),
    "forecasts": Column("Forecasts", ",.0f"),
    "source": Column("Model", _shortened),
    "rule": Column(
        "Rule",
        _capital,
        "how often to fire, or the cost of acting as a share of the loss that it prevents",
    ),
    "probability": Column("Threshold", ".1%"),
    "hits": Column("Hits", ".0f"),
    "misses": Column("Misses", ".0f"),
    "false_alarms": Column("False alarms", ".0f"),
    "value": Column(
        "Value",
        "+z.0%",
        "the share of a perfect forecast's savings that the trigger would have made",
    ),
    "value_low": Column("From", "+z.0%", "the interval of that value"),
    "value_high": Column("To", "+z.0%"),
    "passes": Column("Fires now", _yes),
    "cell": Column("Place", _place),
    "name": Column("Name", _place),
    "year": Column("Year", ".0f"),
    "place": Column("Place", lambda name: "All places" if name == "all" else _place(name)),
    "where": Column("Where"),
    "months": Column(
        "Months", lambda text: "All months" if text == "all" else _shortened(labels.plain(text))
    ),
    "reason": Column("Reason", labels.plain),
    "covariates": Column(
        "Covariates", lambda mode: "as known at the time" if mode == "issue_time" else mode
    ),
}


class Table(NamedTuple):
    columns: list[Column]
    rows: list[list[str]]
    left_out: int


def column(name: str) -> Column:
    """How a column of the result files is headed, written and explained."""
    if name.startswith("p_exceed_"):
        return Column(f"Over {name.removeprefix('p_exceed_')} mm", ".0%")
    if name.startswith("p_event_"):
        return Column(_capital(labels.event(name.removeprefix("p_event_"))), ".0%")
    if name.startswith("share_") and name not in _COLUMNS:
        return Column(_capital(labels.covariate(name.removeprefix("share_"))), ".0%")
    return _COLUMNS.get(name, Column(name.capitalize()))


def _cell(value: Any, of: Column) -> str:
    if pd.isna(value):
        return ""
    return of.form(value) if callable(of.form) else format(value, of.form).replace("-", "−")


def as_text(table: pd.DataFrame, columns: str, most: int = MOST_ROWS) -> Table:
    """`columns` lists names, where `name*` stands for all that begin so."""
    names = [
        name
        for each in columns.split()
        for name in (table.filter(regex=f"^{each[:-1]}") if "*" in each else [each])
    ]
    shown, described = table[names].head(most), list(map(column, names))
    if set(CHANCES) <= set(names):
        shown[CHANCES] = whole_percents(shown[CHANCES].to_numpy(float).T).T / 100
    rows = [list(map(_cell, row, described)) for row in shown.itertuples(index=False)]
    return Table(described, rows, len(table) - len(rows))
