"""What the page shows of a grid, against outlook_cells.nc as any user would open it."""

import io
import re
import shutil
import subprocess
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest
from browsing import PIXEL, assert_whole, opened
from matplotlib.image import imread

pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture(scope="module")
def shared_page(grid, browser):
    with opened(browser, grid.report) as page:
        yield page


@pytest.fixture
def page(shared_page):
    for control in ("#period", "#view", "#layer"):
        shared_page.select_option(control, index=0)
    shared_page.click("[data-zoom='0']")
    return shared_page


def click(page, cell):
    page.mouse.click(*page.evaluate(PIXEL, cell))


def chosen(page):
    """The name that the result files give the place on show."""
    return parse_qs(urlsplit(page.evaluate("location.href")).fragment)["place"][0]


def stored(grid, cell, **at):
    return grid.file.sel(lat=cell[0], lon=cell[1]).isel(at)


def shown(page, name):
    text = page.inner_text(f"#numbers [data-name='{name}']").replace("−", "-").replace(",", "")
    return float(re.search(r"-?[\d.]+", text)[0])


def patch(page, cell):
    """The colours, from 0 to 255, in the middle of a cell."""
    x, y = page.evaluate(PIXEL, cell)
    picture = page.screenshot(clip={"x": x - 8, "y": y - 8, "width": 16, "height": 16})
    return (255 * imread(io.BytesIO(picture))[..., :3]).round().reshape(-1, 3)


@pytest.mark.parametrize(
    ("period", "suffix", "step"),
    [
        ("January 2020", "", 0),
        ("August 2020", "", 7),
        ("Feb to Apr 2020", "_3month", 1),
        ("Dec 2019 to Mar 2020", "_season", 0),
    ],
)
def test_a_clicked_cell_shows_the_numbers_of_the_file(grid, page, period, suffix, step):
    page.select_option("#period", label=period)
    for cell in (grid.wet, grid.unskilled, grid.late):
        click(page, cell)
        own = stored(grid, cell, **{f"time{suffix}": step})
        assert chosen(page) == own.cell_name.item()
        expected = {name: own[name + suffix] for name in ("mean_mm", "normal_mm")}
        expected["percent_of_normal"] = own[f"percent_of_normal{suffix}"]
        chances = {name: shown(page, name) for name in ("p_below", "p_normal", "p_above")}
        assert sum(chances.values()) == 100
        for name, percent in chances.items():
            assert percent == pytest.approx(100 * float(own[name + suffix]), abs=2 / 3)
        for name in ("p_dry", "coverage90"):
            expected[name] = 100 * own[name + suffix]
        for percent in (5, 50, 95):
            expected[f"q{percent:02}"] = own[f"rain{suffix}"].sel(quantile=percent / 100)
        expected["p_exceed_60"] = 100 * own[f"p_exceed{suffix}"].sel(threshold=60)
        for name, value in expected.items():
            assert shown(page, name) == pytest.approx(float(value), abs=0.501), name
        for name in ("crpss", "crpss_seasonal"):
            assert shown(page, name) == pytest.approx(100 * float(own[name + suffix]), abs=0.051)

    click(page, grid.wet)
    assert ("in 1 of the 4 months" in page.inner_text("#place-summary")) == (suffix == "_season")


def test_the_fan_chart_has_the_recent_rain_the_normal_and_the_ranges(grid, page):
    click(page, grid.wet)
    own = stored(grid, grid.wet)
    traces = page.evaluate("Object.fromEntries(fan.data.map(each => [each.name, each.y]))")
    expected = {
        "Observed": own.recent_mm,
        "Normal": np.tile(own.normal_mm, 2),
        "Middle estimate": own.rain.sel(quantile=0.5),
        "50% range": own.rain.sel(quantile=0.75),
        "90% range": own.rain.sel(quantile=0.95),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(traces[name], values, atol=0.501)


def test_cells_are_coloured_and_masked_by_what_was_put_into_them(grid, page):
    wet, unskilled, dry = (patch(page, each) for each in (grid.wet, grid.unskilled, grid.dry))
    assert (wet == [0x09, 0x4A, 0x80]).all()  # the darkest blue, with no hatching
    assert np.median(unskilled) == 255 and unskilled.min() < 200
    assert np.median(dry, axis=0).tolist() == [0xF7, 0xD4, 0xE0]
    assert "wetter than normal in " in page.inner_text("#headline")
    for key in ("Dry season", "No skill shown", "No forecast"):
        assert key in page.inner_text("#legend")

    page.select_option("#view", "skill")
    red, green, blue = np.median(patch(page, grid.wet), axis=0)
    assert blue > red > green and "seasonal fit" in page.inner_text("#legend")


def test_each_place_has_its_own_word_on_trust(grid, page):
    holds = stored(grid, grid.wet, time=0).ranges == "hold"
    for cell, where, words in (
        (grid.wet, "trust", "Worth using" if holds else "Use the lean, but allow for a wider"),
        (grid.unskilled, "trust", "Trust the range, not the lean"),
        (grid.late, "trust", "rain ends in Nov 2019"),
        (grid.dry, "summary", "Dry season"),
    ):
        click(page, cell)
        assert words in page.inner_text(f"#place-{where}")
    assert page.locator("[data-name=p_below]").count() == 0
    click(page, grid.failed)
    assert "No forecast" in page.inner_text("#place-summary")
    assert page.inner_text("[data-name=q50]") == "–"


def test_the_chance_of_any_amount_follows_the_quantiles(grid, page):
    page.select_option("#view", "exceed")
    click(page, grid.wet)
    amount = round(float(stored(grid, grid.wet, time=0).rain.sel(quantile=0.7)))
    page.fill("#over", str(amount))
    assert shown(page, f"p_exceed_{amount}") == pytest.approx(30, abs=1)
    for amount, bound in ((5000, "under 5%"), (0.5, "over 95%")):
        page.fill("#over", str(amount))
        assert page.inner_text(f"[data-name='p_exceed_{amount}']") == bound


def test_the_sentence_is_about_the_view_and_leads_to_its_extremes(grid, page):
    rain = grid.file.rain.sel(quantile=0.5).isel(time=0).stack(cell=["lat", "lon"])
    page.select_option("#view", "amount")
    assert "The middle estimate is highest" in page.inner_text("#headline")
    for link, at in zip(
        page.locator("#headline a").all(), (rain.argmax("cell"), rain.argmin("cell")), strict=True
    ):
        assert f"({round(float(rain[at]), 1 if rain[at] < 10 else None):g}" in page.inner_text(
            "#headline"
        )
        link.click()
        assert shown(page, "q50") == pytest.approx(float(rain[at]), abs=0.501)
    page.select_option("#view", "exceed")
    page.fill("#over", "5000")
    assert "more than 5,000\xa0mm is under 5% wherever" in page.inner_text("#headline")


def test_the_label_under_a_resting_mouse_follows_the_month(grid, page):
    page.select_option("#view", "amount")
    page.mouse.move(*page.evaluate(PIXEL, grid.wet))
    for step, month in ((0, "January 2020"), (6, "July 2020")):
        page.select_option("#period", label=month)
        rain = stored(grid, grid.wet, time=step).rain.sel(quantile=0.5)
        assert f"{month}: {rain:.0f}\xa0mm" in page.inner_text("#tip")


def test_the_links_lead_to_the_files(grid, page):
    links = page.eval_on_selector_all("#files a, .source a", "all => all.map(each => each.href)")
    assert set(links) <= {path.as_uri() for path in grid.results.rglob("*")}
    assert {"outlook.csv", "outlook_cells.nc"} <= {link.split("/")[-1] for link in links}


def test_no_raw_name_reaches_the_reader(page):
    text = page.evaluate(
        """() => [...document.querySelectorAll("section:not(#files, #provenance)")].map(each => {
            const copy = each.cloneNode(true);
            copy.querySelectorAll(".source, .facts, code").forEach(part => part.remove());
            return copy.textContent;
        }).join()"""
    )
    assert re.findall(r"\S*(?:\w_\w|[-−]0\.0+%|\d{4}-\d\d|\bnan\b|NaN|none:)\S*", text) == []
    assert "Made from the time of year, recent rain and signal 1 month earlier." in text
    cells = page.locator("td:first-child, td:nth-child(2)").all_text_contents()
    assert not {"all", "−1", "-1"} & set(cells)


def test_a_clicked_outline_shows_its_zone_and_its_name_stays_text(grid, page):
    page.select_option("#layer", label="Zones")
    assert page.locator("#labels .on").all_inner_texts() == grid.districts
    rows = pd.read_csv(grid.results / "outlook.csv").query("lead == 1").set_index("name")
    for cell, name in zip((grid.wet, grid.unskilled), grid.districts, strict=True):
        click(page, cell)
        assert page.inner_text("#place-name") == name
        assert shown(page, "q50") == pytest.approx(rows.q50[name], abs=0.501)
    assert page.locator("b").count() == 0


def test_the_keyboard_moves_over_the_map_and_a_zoomed_map_is_clicked_rightly(grid, page):
    click(page, grid.wet)
    page.focus("#map")
    for key, name in (("Right", "8.25N_80.75E"), ("Up", "8.75N_80.75E"), ("Left", "8.75N_80.25E")):
        page.keyboard.press(f"Arrow{key}")
        assert chosen(page) == name

    def width_of_a_degree():
        return page.evaluate(PIXEL, (8, 81))[0] - page.evaluate(PIXEL, (8, 80))[0]

    before = width_of_a_degree()
    page.keyboard.press("+")
    page.wait_for_url("**zoom=2*")
    assert width_of_a_degree() == pytest.approx(2 * before, rel=0.01)
    x, y = page.evaluate(PIXEL, (8.75, 80.25))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - before, y - 60, steps=4)
    page.mouse.up()
    assert page.evaluate(PIXEL, (8.75, 80.25)) == pytest.approx([x - before, y - 60], abs=2)
    assert chosen(page) == "8.75N_80.25E"
    click(page, (8.25, 80.75))
    assert chosen(page) == "8.25N_80.75E"


def test_on_a_phone_it_fits_and_a_tap_chooses_a_cell(grid, browser):
    with opened(browser, grid.report, 360, has_touch=True, is_mobile=True) as page:
        assert page.locator("#map").bounding_box()["y"] < 900
        page.touchscreen.tap(*page.evaluate(PIXEL, grid.dry))
        page.wait_for_url("**place=7.25N_82.25E")
        assert_whole(page)
        table = page.locator(".scrolls", has=page.locator("#periods"))
        table.evaluate("each => each.scrollLeft = 200")
        first = table.locator("tbody th").first.bounding_box()["x"]
        assert first == pytest.approx(table.bounding_box()["x"], abs=1)
        assert "Scroll" in table.evaluate("each => getComputedStyle(each, '::before').content")


def test_without_javascript_the_figures_and_tables_are_there(grid, browser):
    with opened(browser, grid.report, java_script_enabled=False) as page:
        assert not page.is_visible("#explorer")
        assert "wetter than normal" in page.inner_text("#opening")
        assert page.get_by_alt_text("Most likely tercile, January 2020").bounding_box()["y"] < 900
        page.get_by_text("Each cell in January 2020").click()
        row = page.locator("tr", has_text="8.25°N 80.25°E").first.locator("td").all_inner_texts()
        assert row[3] == f"{stored(grid, grid.wet, time=0).rain.sel(quantile=0.5):.0f}"


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler")
def test_in_print_each_sheet_names_the_place_and_the_first_has_the_verdict(grid, page):
    click(page, grid.wet)
    verdict = page.inner_text("#place-trust").split(":")[0]
    text = subprocess.run(["pdftotext", "-", "-"], input=page.pdf(), capture_output=True).stdout
    sheets = text.decode().split("\f")[:-1]
    assert len(sheets) > 3 and all("8.25°N 80.25°E" in sheet for sheet in sheets)
    assert verdict in sheets[0] and "chance of the tercile" in sheets[0]
    assert "Most likely tercile, January 2020" in text.decode() and "Find a place" not in sheets[0]
