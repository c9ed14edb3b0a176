"""The paper's models in the backtest: selected and fitted each January, and advanced monthly."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.quantiles import LEADS, LEVELS
from ktarma.model.fit import Fit
from ktarma.paper.form import MODELS, Design, select_paper_form
from ktarma.zones.series import MODES, Series

_PATHS = 2000
_FIRST_STREAM = 3  # of random numbers; each model has its own


class Hindcast(NamedTuple):
    quantiles: Array  # (origin's month, lead, level) in mm; NaN where there is no forecast
    fit: dict[str, Any]  # a row of backtest_fits.csv


def hindcasts(
    series: Series,
    year: int,
    settings: dict[str, Any],
    train_years: int | None,
    seed: Sequence[int],
) -> Iterator[Hindcast]:
    """Those issued in `year`, for each model and mode."""
    training = series.window(12 * year - 1, train_years)
    same_month = any(not covariate.lag for covariate in training.covariates)

    @cache
    def fitted(name: str, lagged_only: bool) -> Fit:
        return select_paper_form(
            name, training.lagged_only() if lagged_only else training, settings
        )

    @cache
    def run(name: str, mode: str) -> Hindcast:
        quantiles = np.full((12, len(LEADS), len(LEVELS)), np.nan)
        stream = [*seed, _FIRST_STREAM + list(MODELS).index(name)]
        try:
            fit = fitted(name, same_month and not MODES[mode])
            for at, origin in enumerate(series.origins_in(year)):
                known = series.since(training.first).in_mode(mode).known_at(origin)
                quantiles[at] = _advanced(fit, training.last, known, stream)
        except InputError as error:
            state = {"converged": False, "boundary": "", "terms": "", "problem": str(error)}
            return Hindcast(quantiles * np.nan, state)
        slots = fit.spec.slots
        terms = " ".join(fit.model.param_names[slots.beta.start : slots.theta.stop])
        state = {"converged": fit.converged, "boundary": " ".join(fit.boundary), "terms": terms}
        return Hindcast(quantiles, state | {"problem": ""})

    for name in MODELS:
        for mode in MODES:
            quantiles, state = run(name, mode if training.covariates else "issue_time")
            yield Hindcast(quantiles, {"model": name, "covariates": mode, "year": year} | state)


def _advanced(fit: Fit, train_end: int, known: Series, stream: Sequence[int]) -> Array:
    design, since = Design.stored_in(fit), np.arange(train_end + 1, known.last + 1)
    exog = design.exog(known, np.concatenate([since, known.last + LEADS]))
    if len(since) and fit.spec.memory:
        fit = fit.append(design.y(known.rain_at(since)), exog[: len(since)])
    seed = [*stream, known.last]  # so that a forecast does not depend on its job
    scaled = fit.forecast_quantiles(len(LEADS), LEVELS, exog[len(since) :], paths=_PATHS, seed=seed)
    return design.scale_mm * scaled
