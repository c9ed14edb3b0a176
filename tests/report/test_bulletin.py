"""The bulletin, and the same figures from Python."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.text import Text

import ktarma
from ktarma.core.errors import InputError
from ktarma.core.tables import read_table, write_table
from ktarma.pipeline.config.settings import load_settings
from ktarma.report.bulletin import write_bulletin

pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture
def sheet(grid, tmp_path, monkeypatch):
    """The bulletin's texts, which must lie on the sheet and clear of one another."""
    out, figures = shutil.copytree(grid.results, tmp_path / "results"), []
    monkeypatch.setattr(
        Figure, "savefig", lambda self, path, **_: (figures.append(self), path.touch())
    )

    def written(period, outlines=True, **columns):
        origin = json.loads((out / "provenance.json").read_text())
        origin["settings"]["outlook"]["bulletin"] = period
        if not outlines:
            origin["settings"]["zones"]["outlines"] = None
        (out / "provenance.json").write_text(json.dumps(origin))
        write_table(out / "zones.csv", read_table(out / "zones.csv").assign(**columns), True)
        files = {"outlook": out / "outlook.nc", "cells": [out / "outlook_cells.nc"]}
        files |= {"provenance": out / "provenance.json", "sheets": [out / "bulletin.pdf"]}
        write_bulletin(tables=list(out.glob("*.csv")), **files, text=out / "summary.txt")
        texts = [each for each in figures[-1].subfigs[0].texts if each.get_text()]
        boxes = [each.get_window_extent() for each in texts]
        for box in boxes:
            assert figures[-1].bbox.padded(-20).count_contains(box.corners()) == 4
            assert box.padded(-1).count_overlaps(boxes) == 1
        return " ".join(" ".join(map(Text.get_text, texts)).split())

    return written


def test_the_command_writes_one_a4_page(grid):
    pdf = (grid.results / "bulletin.pdf").read_bytes()
    ((width, height),) = re.findall(rb"/MediaBox \[ 0 0 ([\d.]+) ([\d.]+) \]", pdf)
    assert (float(width), float(height)) == pytest.approx((595.3, 841.9), abs=0.5)
    assert (grid.results / "bulletin.png").read_bytes().startswith(b"\x89PNG")


def test_the_bulletin_has_the_numbers_and_the_verdict_of_its_period(grid, sheet):
    said = sheet("Jan")
    west = read_table(grid.results / "outlook.csv").iloc[0]
    assert "outlook for January 2020" in said and "SYNTHETIC DATA" in said
    assert re.search(rf"{west.q05:.0f} {west.q50:.0f} {west.q95:.0f} [\d% ]+ Skill shown", said)
    assert ("Skill shown*" in said) == (west.ranges == "too narrow")
    skilled = int(grid.file.skill[0].str.startswith("better").sum())
    assert f"at this time of year in {skilled} of the 30 cells" in said
    assert "signal" in said and "rain.nc" in said


def test_without_outlines_it_lists_towns_and_without_coordinates_places(sheet):
    said = sheet(None, outlines=False)
    assert "outlook for Dec 2019 to Mar 2020" in said and "Trincomalee" in said
    assert "The places with the strongest leans" in sheet("2020-03", False, lat=np.nan, lon=np.nan)


def test_the_bulletins_season_is_forecast_and_a_mistyped_one_is_refused():
    for seasons, wanted in (([], ["Oct-Jan"]), (["ONDJ"], ["ONDJ"])):
        given = {"outlook": {"bulletin": "oct to jan", "seasons": seasons}}
        assert load_settings(given)["outlook"]["seasons"] == wanted
    with pytest.raises(InputError, match=r"`outlook\.bulletin` is 'monsoon'; write a period like"):
        load_settings({"outlook": {"bulletin": "monsoon"}})


@pytest.fixture(scope="module")
def model(grid):
    """SYNTHETIC, of four cells. The western two are driven to wetter."""
    rain = xr.load_dataset(grid.folder / "rain.nc").rain.sel(lat=[7.75, 8.25], lon=[80.75, 81.25])
    signal = pd.read_csv(grid.folder / "signal.csv", index_col=0, parse_dates=True)
    return ktarma.Outlook(rain, signal)


@pytest.fixture(scope="module")
def forecast(model):
    return model.forecast()


def test_python_draws_the_map_on_the_users_axes(forecast):
    left, right = Figure(layout="constrained").subplots(1, 2)
    assert ktarma.plot_outlook(forecast, "2020-01", ax=right) is right and not left.has_data()
    assert right.get_title() == "Most likely tercile, January 2020"
    (mesh,) = (each for each in right.collections if hasattr(each, "get_coordinates"))
    assert mesh.get_coordinates()[0, :, 0].tolist() == [80.5, 81, 81.5]
    blue = mesh.to_rgba(mesh.get_array()) @ [-1, 0, 1, 0]
    assert (blue[:, 0] > 0.3).all() and (blue[:, 1] < 0.3).all()
    assert "Unverified" in [each.get_text() for each in right.get_legend().texts]


def test_python_takes_a_forecast_on_latitude_and_longitude(model):
    ax = ktarma.plot_outlook(model.forecast(grid=True), ax=Figure().subplots())
    assert ax.get_title() == "Most likely tercile, Jan to Mar 2020"
    assert ax.get_xlim()[0] < 80.5 < 81.5 < ax.get_xlim()[1] < 82


def test_python_draws_a_fan_or_bars(forecast):
    name, (fan, bars) = "8.25N_80.75E", Figure().subplots(2)
    ktarma.plot_outlook(forecast, "Feb-Apr", name, fan)
    lines = {each.get_label(): each.get_ydata() for each in fan.lines}
    own = forecast.sel(place=name)
    np.testing.assert_array_equal(lines["Middle estimate"], own.rain.sel(quantile=0.5))
    ktarma.plot_outlook(forecast.drop_vars(["lat", "lon"]), ax=bars)
    widths = [each.get_width() for each in bars.containers[0]]
    np.testing.assert_allclose(widths, 100 * forecast.p_below_3month[:, 0], atol=0.67)


def test_python_says_what_the_outlook_has(forecast):
    for given, said in (
        ({"period": "Jun-Sep"}, "only any month or three months of January 2020 to December 2020"),
        ({"period": "2021-01"}, "only any month"),
        ({"place": "Kandy"}, "no place 'Kandy'; it has 7.75N_80.75E"),
    ):
        with pytest.raises(InputError, match=said):
            ktarma.plot_outlook(forecast, **given)
    with pytest.raises(InputError, match="must be a result of"):
        ktarma.plot_outlook(forecast.rain)
