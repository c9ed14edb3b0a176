import numpy as np
import pytest
from regions import noise, rain_from

from ktarma import Outlook
from ktarma.verify.triggers import value

INDEX = noise(45).rolling(6, min_periods=1).sum().rename("index") / 6**0.5
RAIN = rain_from(0.7 * INDEX.shift(1, fill_value=0))[:"2024-08"]


@pytest.fixture(scope="module")
def model():
    return Outlook(RAIN, INDEX, seasons=["Oct-Dec"], events=["spi<-1"])


@pytest.fixture(scope="module")
def triggers(model):
    return model.triggers("Oct-Dec", "spi<-1", years=25)


def test_the_counts_are_those_of_the_hindcasts(model, triggers):
    past = model.hindcasts(25, "Oct-Dec").sel(event="spi<-1")
    fired, seen = past.p_event >= 0.3, past.observed.notnull()
    happened = past.observed < past.event_mm
    cases = {
        "hits": fired & happened,
        "misses": ~fired & happened,
        "false_alarms": fired & ~happened & seen,
        "correct_negatives": ~fired & ~happened & seen,
    }
    for name, flags in cases.items():
        assert (triggers[name].sel(probability=0.3) == flags.sum("origin")).all()
    assert triggers.issue.sel(lead=2) == "Sep"


def test_this_years_forecast_passes_the_thresholds_below_it(model, triggers):
    chance = model.forecast().p_event_season[0, :, 0]
    assert triggers.chance_now.sel(lead=2).values == pytest.approx(chance.values)
    assert (triggers.passes.sel(lead=2) == (chance >= triggers.probability)).all()
    assert triggers.chance_now.count() == 6


def test_a_rule_fires_once_in_so_many_years(triggers):
    own = triggers.sel(rule="once in 5 years", lead=1)
    assert (own.rule_hits + own.rule_false_alarms == 5).all()
    assert ((own.p_event >= own.rule_probability).sum("time") == 5).all()


def test_the_value_is_the_saving_over_that_of_a_perfect_forecast():
    """Of 25 years 5 are droughts. At a cost of 0.1, acting always costs 2.5, and perfectly 0.5."""
    mean, low, high = value(np.array([4, 1, 3, 17]), np.array(0.1))
    assert mean == pytest.approx((2.5 - (0.7 + 1)) / (2.5 - 0.5)) and low < 0 < mean < high <= 1


def test_the_values_interval_covers_the_truth():
    rng = np.random.default_rng(0)
    hits, alarms = rng.binomial(6, 0.8, 4000), rng.binomial(24, 0.2, 4000)
    _, low, high = value(np.array([hits, 6 - hits, alarms, 24 - alarms]), np.array(0.2))
    assert ((low <= 0.6) & (high >= 0.6)).mean() > 0.93


def test_a_threshold_picked_on_noise_has_no_value_on_years_left_out():
    model = Outlook(rain_from(0 * noise(45), 40, together=0))
    made = model.triggers("Oct-Dec", "percentile<30", 25).sel(lead=slice(1, 10))
    picked = made.value.sel(cost_loss=0.3).max("probability").mean()
    assert made.rule_value.sel(rule="cost-loss 0.3").mean() < 0.01 < 0.04 < picked
