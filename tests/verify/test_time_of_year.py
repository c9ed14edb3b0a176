"""A forecast's verdict is that of its own time of year."""

from regions import noise, rain_from

from ktarma import Outlook

INDEX = noise(40).rename("index")


def claims(rain, as_of, **more):
    model = Outlook(rain, INDEX, as_of=as_of, **more)
    return model.forecast(model.backtest(totals=True))


def test_a_signal_from_july_to_october_is_claimed_for_august_and_not_for_january():
    shift = 0.7 * INDEX.shift(1, fill_value=0) * INDEX.index.month.isin([7, 8, 9, 10])
    rain = rain_from(shift, 20)
    august, january = (claims(rain, x).skill[:, 0] for x in ("2019-07", "2019-12"))
    assert august.str.startswith("better").mean() > 0.8
    assert january.str.startswith("better").mean() < 0.1


def test_noise_claims_nothing_even_in_a_season_under_way():
    made = claims(rain_from(0 * INDEX, 20, seed=1), "2019-07", seasons=["Jun-Sep", "Oct-Dec"])
    for name in ("skill", "skill_3month", "skill_season"):
        assert made[name].str.startswith("better").mean() < 0.03
    assert abs(made.crpss_season[:, 0].mean()) < 0.05
    assert (made.crpss_season[:, 1] == made.crpss_3month[:, 2]).all()
