"""Nothing from the future enters a hindcast."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from regions import FIRST, region

from ktarma.core.periods import MONTH
from ktarma.core.quantiles import LEVELS
from ktarma.outlook.fit import anchors_of
from ktarma.outlook.options import Options
from ktarma.paper.hindcasts import hindcasts
from ktarma.verify.backtest import Backtest, Fold, Refitted
from ktarma.verify.scores import scored

YEAR = 2002
FOLDS = [Fold(YEAR, 12 * YEAR - 1, 12 * YEAR + np.arange(-1, 11))]
OPTIONS = Options.of(train_years=14, seasons=["Apr-Sep"])


def scrambled(values, first, after):
    later = (first + np.arange(len(values)) > after).reshape(-1, *[1] * (values.ndim - 1))
    wild = np.random.default_rng(9).gamma(1, 5 * np.abs(values).max(), values.shape)
    return np.where(later, wild, values).astype(values.dtype)


def changed_after(series, origin):
    covariates = tuple(
        replace(each, values=scrambled(each.values, each.first, origin))
        for each in series.covariates
    )
    return replace(series, rain=scrambled(series.rain, series.first, origin), covariates=covariates)


def with_runs_changed_after(record, start, lag=0):
    runs = record.models[0].runs
    later = (runs.starts > start)[:, None, None]
    changed = replace(runs, values=np.where(later, np.float32(140), runs.values))  # still believed
    return record.with_models([("model", lag, changed)])


def issued(record, origin):
    """Every quantile of every period, for the first cell alone: the others reach it by sharing."""
    (made,) = Refitted(anchors_of(record), FOLDS, OPTIONS.train_years)(record.take(slice(1)))
    return np.concatenate(
        [
            each.quantiles(*period.cases(np.array([origin])), period.length)[0]
            for each in (made, made.without_signal())
            for period in OPTIONS.periods
        ]
    )


@pytest.mark.parametrize("origin", [12 * YEAR - 1, 12 * YEAR + 4])
def test_nothing_after_an_origin_reaches_the_outlook_from_any_cell_or_model(origin):
    record = region(12, index=0.2, model=0.2)
    altered = with_runs_changed_after(changed_after(record, origin), origin + 1)
    assert_array_equal(issued(record, origin), issued(altered, origin), strict=True)
    # The change does show at the next origin, and where the future is allowed in.
    assert not np.allclose(issued(record, origin + 1), issued(altered, origin + 1))
    assert not np.allclose(
        *(issued(each.in_mode("observed"), origin) for each in (record, altered))
    )


def test_other_cells_do_reach_a_cell_up_to_the_origin():
    record, origin = region(12, index=0.2), 12 * YEAR + 4
    rain = record.rain.copy()
    rain[origin - FIRST, 1:] *= 4
    assert not np.allclose(issued(record, origin), issued(replace(record, rain=rain), origin))


@pytest.mark.parametrize("lag", [0, 1])
def test_the_newest_run_seen_is_that_of_the_issue_month_less_the_lag(lag):
    record, origin = region(3, model=0.4), 12 * YEAR + 4
    never, later, newest = (
        issued(with_runs_changed_after(record, start, lag), origin)
        for start in (10**6, origin + 1 - lag, origin - lag)
    )
    assert_array_equal(never, later)
    assert abs(newest[0, 49] / never[0, 49] - 1) > 0.2


def test_a_covariate_that_is_published_late_is_unseen_at_every_lead():
    record, origin = region(3, index=0.4), 12 * YEAR + 4
    late = replace(record.covariates[0], lag=3, first=FIRST - 2)

    def forecasts(changed_month):
        changed = late.first + np.arange(len(late.values))[:, None] == changed_month
        covariate = replace(late, values=late.values + 3 * changed)
        return issued(replace(record, covariates=(covariate,)), origin)

    assert_array_equal(forecasts(origin - 1), forecasts(0))
    assert forecasts(origin - 2)[0, 49] > 1.5 * forecasts(0)[0, 49]


@pytest.mark.parametrize("months_into_the_year", [0, 5])
def test_nothing_after_an_origin_reaches_the_papers_models(series, settings, months_into_the_year):
    known = slice(months_into_the_year + 1)
    altered = changed_after(series, 12 * 2006 - 1 + months_into_the_year)
    made = (hindcasts(each, 2006, settings, 14, [1]) for each in (series, altered))
    for before, after in zip(*made, strict=True):
        if before.fit["covariates"] == "issue_time":
            assert_array_equal(before.quantiles[known], after.quantiles[known])
            assert not np.allclose(before.quantiles[known.stop], after.quantiles[known.stop])
        else:
            assert not np.allclose(before.quantiles[known], after.quantiles[known])


def test_the_reference_is_the_type_8_quantiles_of_the_window():
    record = region(2)
    batches = Backtest.of_outlook(record, FOLDS, OPTIONS).batches(record, [MONTH])
    cases = scored(batches, 1).cases[MONTH]
    march = cases["climatology"].isel(place=1, year=0).sel(origin=0, lead=3)
    marches = record.rain[:, 1].reshape(-1, 12)[:, 2]
    wanted = np.quantile(marches[8:22], LEVELS, method="median_unbiased")  # 1988 to 2001
    assert_allclose([march.q05, march.q50, march.q95], wanted[[4, 49, 94]], 1e-6)
    assert march.observed == pytest.approx(marches[22])
