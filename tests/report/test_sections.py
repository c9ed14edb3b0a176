"""The page of the finished grid, written again from edited tables."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from browsing import assert_whole, opened

from ktarma.core.tables import read_table, write_table
from ktarma.report.outlook_figures import draw_outlook
from ktarma.report.page import write_page
from ktarma.report.skill_figures import draw_skill
from ktarma.report.zone_figures import draw_zones

pytestmark = pytest.mark.xdist_group("report")

STALE = "NOAA could not be updated; the stored copy of 2019-11-02, 61 days old, is used."


def write_again(out):
    tables, panels = list(out.glob("*.csv")), [out / f"panels{at}.json" for at in range(3)]
    outlooks = {"outlook": out / "outlook.nc", "cells": [out / "outlook_cells.nc"]}
    settings = json.loads((out / "provenance.json").read_text())["settings"]
    drawing = {"tables": tables, "files": [], "settings": settings}
    draw_outlook(**drawing, **outlooks, page=panels[0])
    draw_zones(**drawing, page=panels[1])
    draw_skill(tables=tables, files=[], page=panels[2])
    written = {"provenance": out / "provenance.json", "page": out / "report.html"}
    write_page(tables=tables, panels=panels, **outlooks, **written)


@pytest.fixture(scope="module")
def page(grid, browser, tmp_path_factory):
    """With no coordinates, a stale download and two forecasts that can be checked."""
    out = shutil.copytree(grid.results, tmp_path_factory.mktemp("edited") / "results")
    zones = read_table(out / "zones.csv").assign(lat=np.nan, lon=np.nan)
    write_table(out / "zones.csv", zones, False)
    filed = read_table(out / "outlook.csv").head(1).assign(issue="2020-01", revision=1)
    scores = {"observed": 77, "tercile": "above", "inside90": True, "crps": 9}
    write_table(out / "track_record.csv", filed.assign(**scores, rps=0.1, rps_usual=0.4), False)
    total = filed.assign(**scores, rps=0.3, rps_usual=0.4, last_month="2020-03")
    write_table(out / "track_record_3month.csv", total.assign(inside90=False), False)
    origin = json.loads((out / "provenance.json").read_text()) | {"stale": [STALE]}
    (out / "provenance.json").write_text(json.dumps(origin))
    write_again(out)
    with opened(browser, out / "report.html", 360) as opened_page:
        assert_whole(opened_page)
        yield opened_page


def test_places_without_coordinates_are_a_list_that_keeps_the_keyboards_place(grid, page):
    assert not page.is_visible("#map") and page.locator("#list button").count() == 30
    row = page.locator("#list button", has_text="8.25°N 80.25°E")
    above = grid.file.p_above.sel(lat=8.25, lon=80.25)[0]
    assert f"Wetter than normal, {above:.0%}" in row.inner_text()
    row.focus()
    for key in ("Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    assert page.inner_text("#place-name") == "8.25°N 80.75°E"


def test_old_downloads_and_late_rain_are_said_at_the_top(page):
    stale, late = page.locator("#outlook .warning").all_inner_texts()
    assert stale == STALE
    assert "of the 30 places, since" in late and "rain ends in Nov 2019" in late


def test_the_track_record_has_its_scores(page):
    assert "1 filed forecast of 1 month" in page.inner_text("#record")
    scores = page.locator("#record table").first.locator("td").all_inner_texts()
    assert scores[:6] == ["Months", "1 month", "1", "100%", "9.0", "+75.0%"]
    assert scores[6:] == ["Three-month totals", "1 month", "1", "0%", "9.0", "+25.0%"]


def test_the_page_says_how_the_data_were_read_and_what_failed(grid, page):
    facts = pd.read_csv(grid.results / "reading.csv").set_index("item").text
    assert facts["Mean annual total"].split(" at ")[0] in page.inner_text("#quality")
    assert (
        "9.25°N 82.25°E" in page.locator("details", has_text="could not be fitted (1)").inner_text()
    )
    assert page.locator("#paper, #models").count() == 0
