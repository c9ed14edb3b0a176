"""The page of rain in seasonal totals, with the sections on the ocean and on each model."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from browsing import assert_whole, opened
from shared_data import shared
from studies import KTARMA, call

pytestmark = pytest.mark.xdist_group("report")

FLAGS = ["--name", "totals", "--out", ".", "--cores", "1", "--years", "6"]


def test_one_stations_totals_are_charted_year_by_year(browser, tmp_path):
    """SYNTHETIC."""
    rain = np.random.default_rng(0).gamma(20, 30, 30).round()
    table = pd.DataFrame({"year": range(1990, 2020), "rain_mm": rain})
    table.to_csv(tmp_path / "rain.csv", index=False)
    call([*KTARMA, "outlook", "rain.csv", "--season", "Jun-Sep", *FLAGS], tmp_path)
    results = tmp_path / "results" / "totals"
    assert (results / "summary.txt").read_text().startswith("Jun to Sep 2020: ")
    with opened(browser, results / "report.html", 360) as page:
        assert_whole(page)
        assert page.inner_text("h1").endswith("outlook for Jun to Sep 2020")
        assert page.locator("#fan .xtick").all_text_contents()[::2] == ["2008", "2014", "2020"]
        assert page.evaluate("fan.data.at(-1).y") == rain[-12:].tolist()
        assert "mm in the season" in page.text_content("#fan")
        assert page.locator("#each-model, #triggers, a[href='models.csv']").count() == 0


def test_each_model_and_the_ocean_have_their_sections(browser, tmp_path):
    folder = shared("data/seasonal/bangladesh_djf")
    flags = [
        "--forecasts",
        f"{folder}/[CN]*_iniNov*.tsv",
        "--sst",
        str(shared("data/ocean/ersst_v5.nc")),
    ]
    flags += ["--region", "north=24,south=23.5,west=90,east=90.5", *FLAGS]
    call([*KTARMA, "outlook", str(folder / "obs_PRCP_Dec-Feb.tsv"), *flags], tmp_path)
    results = tmp_path / "results" / "totals"
    models = pd.read_csv(results / "models.csv").query("zone == 1")
    with opened(browser, results / "report.html", 360) as page:
        assert_whole(page)
        rows = page.locator("#each-model table").first.locator("tbody tr").all_inner_texts()
        for row, model in zip(rows, models.itertuples(), strict=True):
            name, _, middle, *_, verdict = row.split("\t")
            assert name.endswith(model.model) and middle == f"{model.q50:.0f}".replace("nan", "")
            assert (verdict == "Skill shown") == model.skill.startswith("better")
        assert len(rows) == 5 and page.locator("#drivers img").count() == 3
        month = pd.Timestamp(xr.load_dataset(results / "ocean.nc").attrs["month"])
        assert f"The ocean in {month:%b %Y}" in page.inner_text("#drivers")
        assert page.inner_text("#ocean") == "What the ocean adds"
        for link in page.locator("#files a").all():
            assert (results / link.get_attribute("href")).exists()
