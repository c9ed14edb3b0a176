"""The paper's comparison on the test months, by the paper's protocol.

Forecasts run from the end of training and use the covariates observed in the test months,
so their errors are not forecast skill. The backtest measures that. The protocol also lets KTARMA
alone pick its level on the test months, so the models are compared at the median as well.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.model.fit import Fit
from ktarma.model.levels import refit_at
from ktarma.paper.form import MODELS, Design
from ktarma.zones.series import Series

# How ρ was picked, and the column that it minimises.
PICKS = {"test_months": "mse", "training_months": "training_mse"}
_KEY = ["zone", "model", "rho"]
_ERRORS = ["n", "mae", "mse", "mae_mm", "mse_mm"]


def errors(observed: Array, forecast: Array, scale_mm: float) -> dict[str, float]:
    miss = (forecast - observed)[~np.isnan(observed - forecast)]
    mae, mse = (np.abs(miss).mean(), (miss**2).mean()) if len(miss) else (np.nan, np.nan)
    scaled = {"mae": mae / scale_mm, "mse": mse / scale_mm**2}
    return {"n": len(miss), **scaled, "mae_mm": mae, "mse_mm": mse}


def _identity(fit: Fit) -> dict[str, Any]:
    return {
        "zone": fit.metadata["zone"],
        "model": next(name for name, kind in MODELS.items() if isinstance(fit.model, kind)),
        "rho": fit.spec.family.rho or np.nan,
        "converged": fit.converged,
        "boundary": " ".join(fit.boundary),
    }


def _evaluations(
    fits: Sequence[Fit], series: Series, train_end: int, months: Array
) -> Iterator[tuple[dict[str, Any], Array]]:
    """A row of scores and the forecast in mm, for each of a zone's fits and for climatology."""
    training, observed = series.known_at(train_end), series.rain_at(months)
    for fit in fits:
        design = Design.stored_in(fit)
        forecast = design.scale_mm * fit.forecast(len(months), design.exog(series, months))
        in_sample = errors(training.rain, design.scale_mm * fit.fittedvalues, design.scale_mm)
        row = _identity(fit) | errors(observed, forecast, design.scale_mm)
        row |= {
            "training_mse": in_sample["mse"],
            "ljung_box_p": fit.ljung_box(min(20, fit.nobs - 1)).pvalue,
            "llf": fit.llf,
            "aic": fit.aic,
            "bic": fit.bic,
            "p": len(fit.spec.ar),
            "q": len(fit.spec.ma),
        }
        yield row, forecast
    normals = pd.Series(training.rain).groupby(training.months % 12).mean().to_numpy()[months % 12]
    reference = {"zone": row["zone"], "model": "climatology", "converged": True}
    yield reference | errors(observed, normals, design.scale_mm), normals


def _at_median(fits: Sequence[Fit], series: Series, months: Array) -> Iterator[dict[str, Any]]:
    """The errors of each model's median in one zone, along the same plug-in path."""
    nearest = sorted(fits, key=lambda fit: abs((fit.spec.family.rho or 0.5) - 0.5))
    for kind in MODELS.values():
        fit = next(each for each in nearest if isinstance(each.model, kind))
        if fit.spec.family.rho not in (None, 0.5):
            fit = refit_at(fit, 0.5)
        design = Design.stored_in(fit)
        median = fit.forecast(len(months), design.exog(series, months))
        if fit.spec.family.rho is None:  # βARMA forecasts its mean
            shapes = fit.spec.log_shapes(fit.estimates, np.zeros(0))
            median = fit.spec.family.ppf(np.array(0.5), np.log(median), shapes)
        missed = errors(series.rain_at(months), design.scale_mm * median, design.scale_mm)
        yield _identity(fit) | missed


def _median_of_past_years(
    series: Series, train_end: int, months: Array, scale_mm: float
) -> dict[str, Any]:
    training = series.known_at(train_end)
    medians = pd.Series(training.rain).groupby(training.months % 12).median().to_numpy()
    missed = errors(series.rain_at(months), medians[months % 12], scale_mm)
    return {"model": "climatology", "converged": True} | missed


def _preferred(scores: pd.DataFrame) -> pd.DataFrame:
    """The baselines, and KTARMA at each pick of ρ. A converged fit is always preferred."""
    ktarma = scores[scores.model == "ktarma"]
    picked = [
        ktarma.dropna(subset=column)
        .sort_values(["converged", column], ascending=[False, True], kind="stable")
        .drop_duplicates("zone")
        .assign(rho_picked_on=label)
        for label, column in PICKS.items()
    ]
    table = pd.concat([*picked, scores[scores.model != "ktarma"]])
    return table.sort_values("zone", kind="stable")


def compare(
    zones: Mapping[int, Series], fits: Sequence[Fit], train_end: int, test_end: int
) -> dict[str, pd.DataFrame]:
    """The tables scores, comparison, comparison_median, forecasts, parameters and residuals."""
    rows, paths, fit_of_row = list[dict[str, Any]](), [], dict[int, Fit]()
    medians = list[dict[str, Any]]()
    for zone, each in zones.items():
        own = [fit for fit in fits if fit.metadata["zone"] == zone]
        last = min(test_end, each.last)
        months = np.arange(train_end + 1, last + 1)
        fit_of_row |= dict(enumerate(own, len(rows)))
        for row, forecast in _evaluations(own, each, train_end, months):
            rows.append(row)
            dated = {
                "month": list(map(format_month, months.tolist())),
                "observed": each.rain_at(months),
            }
            paths.append(dated | {"forecast": forecast})
        scale = Design.stored_in(own[0]).scale_mm
        usual = _median_of_past_years(each, train_end, months, scale)
        tested = {"first_month": format_month(train_end + 1), "last_month": format_month(last)}
        medians += [
            {"zone": zone} | row | {"scale_mm": scale} | tested
            for row in (*_at_median(own, each, months), usual)
        ]
    table = pd.DataFrame(rows)
    if not table.n.any():
        raise InputError("No zone has rainfall in the test months; check `period`.")
    best = _preferred(table)
    label = [*_KEY, "rho_picked_on", "converged", "boundary"]

    def long(columns: dict[int, dict[str, Any]]) -> pd.DataFrame:
        """The labels of each preferred row, repeated beside its own columns."""
        return pd.concat(
            pd.DataFrame(dict(row[label]) | columns[at])
            for at, row in best.iterrows()
            if at in columns
        )

    chosen = {at: fit_of_row[at] for at in best.index if at in fit_of_row}
    first = int(each.first)
    return {
        "scores": table,
        "comparison": best[[*label, *_ERRORS]],
        "comparison_median": pd.DataFrame(medians).drop(columns="rho"),
        "forecasts": long(dict(enumerate(paths))),
        "parameters": long({at: _estimates(fit) for at, fit in chosen.items()}),
        "residuals": long({at: _dated(fit, first) for at, fit in chosen.items()}),
    }


def _estimates(fit: Fit) -> dict[str, Any]:
    names = fit.model.param_names
    return {"parameter": names, "estimate": fit.params, "se": fit.bse, "p_value": fit.pvalues}


def _dated(fit: Fit, first: int) -> dict[str, Any]:
    residuals = fit.resid
    return {
        "month": [format_month(first + t) for t in range(len(residuals))],
        "residual": residuals,
    }
