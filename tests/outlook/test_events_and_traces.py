import numpy as np
import pandas as pd
import pytest
import xarray as xr
from regions import noise, rain_from

from ktarma import Outlook
from ktarma.core.errors import InputError
from ktarma.outlook.events import spi_amounts

RAIN = rain_from(0 * noise(), together=0.6)
XCLIM = {
    "spi<-1": [6.009, 31.994, 98.681],
    "spi<-0.5": [16.776, 53.198, 111.627],
    "spi>1.5": [170.705, 233.119, 174.729],
}


def test_spi_amounts_are_xclims():
    """xclim 0.62's gamma SPI by maximum likelihood, inverted by bisection on this rain."""
    rng = np.random.default_rng(7)
    values = rng.gamma([0.8, 2, 9], [60, 40, 15], (360, 3))
    values[rng.random(360) < 0.1, 0] = 0
    made = Outlook(pd.DataFrame(values, RAIN.index), events=list(XCLIM)).forecast()
    assert made.event_mm[..., 0].values == pytest.approx(np.array(list(XCLIM.values())), rel=0.002)


def test_events_agree_with_the_rest_of_the_forecast():
    events = ["percentile<33.333", "mm>90", "spi<-1", "spi>-1"]
    made = Outlook(RAIN, events=events, exceed_mm=90, seasons=["Jun-Sep"]).forecast()
    for end in ("", "_3month", "_season"):
        chance = made[f"p_event{end}"].values
        assert chance[0] == pytest.approx(made[f"p_below{end}"].values, abs=0.01)
        assert chance[1] == pytest.approx(made[f"p_exceed{end}"].values[0])
        assert chance[2] + chance[3] == pytest.approx(1)
    assert float(made.p_event[2].mean()) == pytest.approx(0.159, abs=0.025)


def test_spi_is_masked_in_a_dry_season_and_an_amount_is_not():
    rain = RAIN.mul((RAIN.index.month > 1) | (RAIN.index.year % 2 == 0), axis=0)
    made = Outlook(rain, events=["spi<-1", "percentile<20", "mm<5"]).forecast()
    assert made.p_event[:2, :, 0].isnull().all() and made.event_mm[:2, :, 0].isnull().all()
    assert made.p_event[:, :, 5].notnull().all() and made.p_event[2, :, 0].min() > 0.2


@pytest.mark.parametrize("text", ["spi", "spi=-1", "SPEI<-1", "percentile<120", "mm<-3", "spi<-9"])
def test_a_mistyped_event_is_told_what_would_do(text):
    with pytest.raises(InputError, match=r"like (spi<-1|percentile<20|mm<300)"):
        Outlook(RAIN, events=[text])


def test_traces_keep_each_forecast_and_the_places_correlation():
    rain = RAIN.assign(apart=rain_from(0 * noise(), seed=9).p0)
    fit = Outlook(rain).fit()
    traces, made = fit.simulate(4000, seed=1), fit.forecast()
    assert traces.dims == ("member", "time", "place")
    for level in (0.1, 0.5, 0.9):
        below = (traces <= made.rain.sel(quantile=level)).mean("member")
        assert below.values == pytest.approx(level, abs=0.03)
    ranks = traces.to_series().unstack().groupby("time").corr("spearman").groupby(level=1).mean()
    assert ranks.p0.p1 == pytest.approx(0.58, abs=0.07) and abs(ranks.p0.apart) < 0.1


def test_traces_add_up_to_the_forecast_of_a_total():
    lasting = noise().rolling(4, min_periods=1).sum() / 2
    fit = Outlook(rain_from(0.8 * lasting)).fit()
    totals = fit.simulate(4000)[:, 3:6].sum("time")
    for level in (0.05, 0.95):
        below = totals <= fit.forecast().rain_3month.sel(quantile=level)[:, 3]
        assert float(below.mean()) == pytest.approx(level, abs=0.012)


def test_traces_are_seeded():
    fit = Outlook(RAIN).fit()
    xr.testing.assert_identical(fit.simulate(5, 1), fit.simulate(5, 1))
    assert not np.allclose(fit.simulate(5, 1), fit.simulate(5, 2))
    with pytest.raises(InputError, match="`members`"):
        fit.simulate(0)


def test_spi_is_masked_where_the_wet_years_are_alike_or_few():
    samples = np.array([[0.1 * 3] * 30, [0] * 29 + [7.3], [55.7] * 30, [np.nan] * 30], "f4")
    assert np.isnan(spi_amounts(samples, -1)).all()
