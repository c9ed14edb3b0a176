"""SYNTHETIC regions for the outlook: gamma rain with a monsoon, and a planted signal."""

import numpy as np
import pandas as pd
from scipy import special, stats

from ktarma.data.field import Cells
from ktarma.data.forecasts.runs import EVERYWHERE, Runs
from ktarma.zones.record import Record
from ktarma.zones.series import Covariate

FIRST = 12 * 1980


def region(places=6, years=26, *, index=0.0, model=None, together=0.5, seed=0):
    """`index` and `model` are the shares of the scores' variance that each explains.

    The covariate acts a month later. The model's runs know their own start month and the next.
    """
    rng, months = np.random.default_rng(seed), 12 * years
    driver, weather, common = rng.standard_normal((3, months + 2, 1))
    noise = np.sqrt(together) * common[:months]
    noise = noise + np.sqrt(1 - together) * rng.standard_normal((months, places))
    scores = np.sqrt(index) * driver[:months] + np.sqrt(model or 0) * weather[:months]
    scores = scores + np.sqrt(1 - index - (model or 0)) * noise
    scale = 20 * np.exp(np.cos((np.arange(months) - 6) * np.pi / 6))
    rain = stats.gamma.ppf(special.ndtr(scores), 3) * scale[:, None]
    cells = Cells.at(30.0 + np.arange(places) // 10, 70.0 + np.arange(places) % 10)
    covariates = (Covariate("enso", 1, FIRST, driver[1 : months + 1]),) if index else ()
    record = Record(FIRST, rain, covariates, places=cells)
    if model is None:
        return record
    runs = 100 + 10 * np.stack([weather[: months + 1], weather[1:]], axis=1)
    return record.with_models([("model", 0, Runs(FIRST, EVERYWHERE, runs.astype("f4")))])


def frame(record):
    months = pd.period_range("1980-01", periods=len(record.rain), freq="M")
    return pd.DataFrame(record.rain, months, record.places.name)


def index_of(record):
    return pd.Series(record.covariates[0].values[:, 0], frame(record).index, name="index")


def runs_of(record):
    """As a table with the columns start, month and rain."""
    values = record.models[0].runs.values[:, :, 0]
    starts = pd.period_range("1980-01", periods=len(values), freq="M")
    return pd.concat(
        pd.DataFrame({"start": starts, "month": starts + step, "rain_mm": values[:, step]})
        for step in range(values.shape[1])
    )
