"""The ocean as a predictor, on a SYNTHETIC one whose El Niño dries the rain."""

import numpy as np
import pytest
import xarray as xr
from regions import model_field, noise, ocean, on_grid, rain_from

from ktarma import Outlook
from ktarma.core.errors import InputError

SST, NINO = ocean()
RAIN = rain_from(-0.7 * NINO["1980-01":])


def skill(sst, rain=RAIN):
    return Outlook(rain, sst=sst).backtest(10, pooled=True)


def test_the_ocean_is_foreseen_months_ahead_and_the_ranges_hold():
    without, made = skill(None), skill(SST)
    assert made.crpss[0] > 0.2 and (made.crpss - without.crpss).sel(lead=4) > 0.04
    assert float(made.coverage90.mean()) == pytest.approx(0.9, abs=0.02)


def test_an_ocean_of_the_wrong_years_costs_little_and_earns_no_verdict():
    rain = rain_from(0 * NINO["1980-01":], seed=3)
    made = skill(SST, rain)
    assert (skill(None, rain).crpss - made.crpss).mean() < 0.005
    assert not made.skill.str.startswith("better").any()


def test_the_ocean_after_an_origin_changes_no_forecast_from_it():
    changed = SST.where(SST.time <= np.datetime64("2004-05-01"), ocean(seed=1)[0] + 1)
    one, other = (Outlook(RAIN, sst=x).hindcasts(3).rain for x in (SST, changed))
    xr.testing.assert_equal(*(each.sel(origin=slice("2004-05-01")) for each in (one, other)))
    assert not np.allclose(one.sel(origin="2004-06-01"), other.sel(origin="2004-06-01"))


def test_kelvin_anomalies_and_longitudes_from_the_west_are_the_same_ocean():
    shifted = SST.assign_coords(lon=(SST.lon + 180) % 360 - 180).sortby("lon")
    kinds = [(SST + 273.15).assign_attrs(units="K"), SST - SST.mean("time"), shifted]
    wanted = Outlook(RAIN, sst=SST).forecast().p_below
    for each in kinds:
        xr.testing.assert_allclose(Outlook(RAIN, sst=each).forecast().p_below, wanted, atol=0.005)


def test_an_ocean_that_ends_early_gives_the_ranges_and_skill_of_the_true_distance():
    timely, late = Outlook(RAIN, sst=SST), Outlook(RAIN, sst=SST[:-6])
    with pytest.warns(UserWarning, match="the ocean ends in 2005-06"):
        made = [x.forecast(x.backtest(10)) for x in (timely, late)]
    relative = [(x.rain[-1] / x.rain[0])[:, 0].mean() for x in made]
    assert relative[1] > 1.1 * relative[0]
    assert made[1].crpss[:, 0].mean() < made[0].crpss[:, 0].mean() - 0.05


def test_the_drivers_name_el_nino_and_add_up_to_the_lean():
    warmest = str(NINO["1998-01":].idxmax())
    fit = Outlook(RAIN, sst=SST, as_of=warmest).fit()
    drivers, made = fit.drivers(), fit.forecast()
    assert drivers.dims == ("place", "time", "driver")
    first = drivers[:, 0].mean("place")
    assert first.sum() < -0.7 and first.idxmin().item() == "ocean: Niño3.4"
    lean = made.p_above - made.p_below - made.p_above_usual + made.p_below_usual
    assert xr.corr(drivers.sum("driver"), lean) > 0.97


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"sst": SST.sel(lon=slice(40, 100))}, "tropics"),
        ({"sst": SST[-60:]}, "120 or more"),
        ({"covariates": SST}, "--sst"),
    ],
)
def test_an_ocean_that_cannot_serve_is_refused(arguments, said):
    with pytest.raises(InputError, match=said):
        Outlook(RAIN, **arguments)


def test_one_place_has_every_kind_of_predictor():
    rain = on_grid(RAIN)[:, :1, :1]
    model = Outlook(rain, noise(26), model_field(noise(27)[:313]), sst=SST)
    fit = model.fit()
    assert model.backtest(5, pooled=True).crpss_seasonal[0] > 0.1
    assert fit.drivers().sizes["driver"] == 6 and fit.simulate(3).notnull().all()
