"""What a whole run leaves behind."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from ktarma import load_fit

pytestmark = pytest.mark.xdist_group("small")

PROMISED = {
    "zones": "cell lat lon zone",
    "scores": "zone model rho mae mse mae_mm mse_mm converged boundary",
    "comparison": "zone model rho rho_picked_on mae mse converged boundary",
    "parameters": "zone model parameter estimate se p_value converged boundary",
    "hindcasts": "zone model covariates month lead observed q05 q50 q95",
    "skill": "zone model covariates lead n crps crpss rpss coverage90",
    "outlook": "zone month lead q05 q50 q95 p_below p_normal p_above p_dry p_exceed_20 crpss skill",
}


def table(small, name):
    return pd.read_csv(small.results / f"{name}.csv")


def test_the_command_shows_progress_and_ends_with_the_report(small):
    assert "jobs done" in small.log
    assert small.log.endswith(f"The report is {small.out}/report.html\n")


@pytest.mark.parametrize("name", PROMISED)
def test_a_table_has_its_promised_columns(small, name):
    assert set(PROMISED[name].split()) <= set(table(small, name))


def test_a_users_text_reaches_neither_a_shell_nor_a_formula(small):
    assert not list(small.folder.rglob("hacked"))
    assert set(table(small, "zones").cell) == {"'=1+1", small.places[1]}


def test_the_test_errors_follow_from_the_saved_fit_and_the_input(small):
    rain = pd.read_csv(small.folder / "rain.csv").query("station == '=1+1'")  # the drier place
    fit = load_fit(small.results / "fits" / "zone2_rho0.70.json")
    angles, signal = np.arange(12) * np.pi / 6, rain.signal.to_numpy()
    seen = signal[: 19 * 12 - 1]
    season = [f(k * (angles + np.pi / 6)) for k in (1, 2) for f in (np.sin, np.cos)]
    exog = np.column_stack([*season, (signal[-13:-1] - seen.mean()) / seen.std()])
    scale = 1.05 * rain.rain_mm[: 19 * 12].max()
    miss = scale * fit.forecast(12, exog) - rain.rain_mm[-12:]
    row = table(small, "scores").query("zone == 2 and model == 'ktarma' and rho == 0.7").iloc[0]
    assert_allclose([row.mae_mm, row.mse], [miss.abs().mean(), (miss**2).mean() / scale**2], 1e-6)


def test_each_pick_of_rho_is_the_best_on_its_own_months(small):
    scores = table(small, "scores").query("model == 'ktarma'").set_index("rho").groupby("zone")
    picks = table(small, "comparison").groupby("rho_picked_on").rho.apply(list)
    assert picks["test_months"] == list(scores.mse.idxmin())
    assert picks["training_months"] == list(scores.training_mse.idxmin())


def test_the_backtest_finds_the_planted_signal_at_its_lead_alone(small):
    rows = table(small, "skill").query("zone == 'all' and model == 'outlook'")
    skill = rows.set_index(["covariates", "lead"]).crpss
    assert skill["issue_time", 1] > 0.15
    assert skill["issue_time"][1:].max() < 0.07
    assert skill["observed"].min() > 0.15


def test_the_outlook_is_coherent_and_the_same_in_netcdf(small):
    outlook = table(small, "outlook")
    assert list(outlook.month) == [f"2010-{month:02d}" for month in range(1, 13)] * 2
    quantiles = outlook.filter(regex=r"^q\d\d$").to_numpy()
    assert (np.diff(quantiles) >= 0).all()
    assert_allclose(outlook.p_below + outlook.p_normal + outlook.p_above, 1, 1e-6)
    with xr.open_dataset(small.results / "outlook.nc") as dataset:
        assert_allclose(
            dataset.rain.transpose("zone", "time", ...).data.reshape(24, -1), quantiles, 1e-6
        )
        assert str(dataset.time.data[0]).startswith("2010-01-01")


def test_a_wet_scenario_wets_the_months_that_it_reaches(small):
    ratio = (table(small, "scenario").q50 / table(small, "outlook").q50).to_numpy().reshape(2, 12)
    assert_allclose(ratio[:, 0], 1, 1e-6)  # the covariate acts a month later
    assert (ratio[:, 1:3] > 1.8).all()  # e^(0.5 × 2) = 2.7 in truth


def test_the_outlook_is_filed(small):
    filed = small.results / "outlooks" / "2010-01"
    assert (filed / "outlook.csv").read_bytes() == (small.results / "outlook.csv").read_bytes()
    assert json.loads((filed / "issue.json").read_text())["format_version"] == 1


def test_the_extra_targets(small):
    small.run("cells", "simulation")
    cells, scores = table(small, "cells"), table(small, "scores").query("model == 'ktarma'")
    both = cells.merge(scores, on=["zone", "rho"])  # each zone is one cell
    assert len(both) == 4
    assert_allclose(both.mse_mm_x, both.mse_mm_y, 1e-4)
    assert (small.results / "figures" / "cells.png").is_file()
    simulated = table(small, "monte_carlo")
    assert len(simulated) == 3 * (7 + 8)
    assert (simulated.replicates == 5).all() and simulated.synthetic.all()


def test_snakemakes_own_report_has_the_captions(small):
    small.run("--report", "snakemake.html")
    caption = (small.root / "workflow" / "report" / "elbow.rst").read_text().split()
    assert " ".join(caption[:4]) in (small.folder / "snakemake.html").read_text()
