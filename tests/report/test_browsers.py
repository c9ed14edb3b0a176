"""The link, the tap and the search, in Chromium and in Firefox."""

from urllib.parse import parse_qsl

import pandas as pd
import pytest
from browsing import ChromiumReader, firefox

pytestmark = pytest.mark.xdist_group("report")

SHOWN = """() => [
    ...["period", "view", "over", "layer"].map(id => document.getElementById(id).value),
    ...["headline", "place", "numbers"].map(id => document.getElementById(id).innerText),
    ...["xaxis", "yaxis"].flatMap(axis => window.plot.layout[axis].range.map(x => x.toFixed(2))),
]"""
SLIDE = """percent => {
    const slider = document.getElementById("threshold");
    slider.value = percent;
    slider.dispatchEvent(new Event("input"));
}"""


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def started(request, tmp_path_factory):
    if request.param == "firefox":
        with firefox(tmp_path_factory.mktemp("firefox")) as reader:
            yield reader
        return
    options = {"viewport": {"width": 1280, "height": 900}, "offline": True, "has_touch": True}
    with request.getfixturevalue("browser").new_context(**options) as context:
        yield ChromiumReader(context.new_page())


@pytest.fixture
def reader(started, grid):
    started.visit(grid.report.as_uri())
    return started


def address(reader):
    reader.settle()
    return dict(parse_qsl(reader.run("() => location.hash.slice(1)")))


def test_a_link_gives_the_same_view(grid, reader):
    reader.tap(grid.wet)
    reader.choose("#period", "Feb to Apr 2020")
    reader.choose("#view", "Chance of exceeding")
    reader.enter("#over", "123")
    reader.choose("#layer", "Zones")
    reader.click("[data-zoom='2']")
    reader.click("nav a[href='#zones']")
    wanted = {"period": "2020-02_2020-04", "view": "exceed", "amount": "123", "layer": "zones"}
    assert address(reader).items() >= (wanted | {"place": grid.districts[0], "zoom": "2"}).items()
    before = reader.run(SHOWN)
    reader.visit(reader.run("() => location.href"))
    assert reader.run(SHOWN) == before


def test_a_link_to_what_the_outlook_no_longer_has_says_so(grid, reader):
    reader.run("() => { location.hash = 'period=2019-12&view=amount&place=8.25N_81.75E' }")
    reader.settle()
    assert "does not have the link's period “2019-12”" in reader.text("#found")
    assert "8.25°N 81.75°E" in reader.text("#place-period") and "middle" in reader.text("#headline")


def test_a_tap_chooses_on_a_zoomed_map_and_a_panned_map_stays_put(grid, reader):
    x, y = reader.pixel((8.25, 80.75))
    reader.touch(*([(x + side * gap, y) for gap in (40, 60, 90, 120)] for side in (-1, 1)))
    assert float(address(reader)["zoom"]) == pytest.approx(3, abs=0.05)
    reader.tap(grid.wet)
    assert address(reader)["place"] == "8.25N_80.25E"

    x, y = reader.pixel((8.25, 80.75))
    reader.touch([(x + 300, y), (x + 200, y), (x, y), (x - 200, y)])
    panned = reader.pixel(grid.wet)
    assert panned[0] < 0 and address(reader)["place"] == "8.25N_80.25E"
    for control, label in (("#period", "March 2020"), ("#view", "Skill"), ("#layer", "Zones")):
        reader.choose(control, label)
        assert reader.pixel(grid.wet)[0] == panned[0]


def test_cells_and_zones_keep_the_place(grid, reader):
    reader.tap(grid.unskilled)
    for layer, place in (("Zones", grid.districts[1]), ("Cells", "8.25N_81.75E")):
        reader.choose("#layer", layer)
        assert address(reader)["place"] == place
    reader.choose("#layer", "Zones")
    reader.tap((7.75, 80.25))
    reader.choose("#layer", "Cells")
    assert address(reader)["place"] == "7.75N_80.25E"


def test_towns_are_on_the_map_and_in_the_search(grid, reader):
    assert "Trincomalee" in reader.text("#labels")
    for typed in ("kandy", "Kand", "Канди"):
        reader.tap(grid.wet)
        reader.enter("#search", typed)
        assert address(reader)["place"] == "7.25N_80.75E"
        assert reader.text("#place-name") == "Near Kandy"
        assert reader.text("#found") == "Kandy is in this cell."
    for typed, name in (("cote", grid.districts[1]), ("पश्चिम", grid.districts[0])):
        reader.enter("#search", typed)
        assert reader.text("#place-name") == name


def test_a_position_is_read_as_people_write_it(reader):
    for typed in (
        *("7.6, 81.9", "7.6 81.9", "(7.6,81.9)", "7,6; 81,9", "7,6 81,9", "7,6, 81,9", "81.9, 7.6"),
        *("7.6N 81.9E", "7.6° N, 81.9° E", "N7.6 E81.9", "81.9E 7.6N", "7.6N_81.9E", "7.6° 81.9°"),
        *("7°36'N 81°54'E", "7° 36′ 0″ N, 81° 54′ 0″ E", "7 36 N 81 54 E", "7°36' 81°54'"),
        *("lat 7.6 lon 81.9", "Longitude: 81.9, Latitude: 7.6", "7.6 north, 81.9 east"),
        *("geo:7.6,81.9", "maps/@7.6,81.9,12z", "7.6, -278.1"),
    ):
        reader.enter("#search", typed)
        assert reader.text("#found") == "7.6°N 81.9°E is in this cell.", typed
        assert address(reader)["place"] == "7.75N_81.75E"
    for typed, said in (
        ("7.6S 81.9W", "7.6°S 81.9°W is outside"),
        ("−0°30', -1°15'", "0.5°S 1.25°W is outside"),
        ("lat 81.9 lon 7.6", "81.9°N 7.6°E is outside"),
        ("7.6N 81.9N", "not a position"),
        ("7°66'N 81°54'E", "not a position"),
        ("7.6", "not a position"),
    ):
        reader.enter("#search", typed)
        assert said in reader.text("#found"), typed


def test_moving_the_threshold_replays_the_years_of_the_result_files(grid, reader):
    chosen = {"name": grid.districts[0], "period": "Dec-Mar", "issue": "Dec"}
    for key, label in chosen.items():
        reader.choose(f"#trigger-{key}", label)
    rows = pd.read_csv(grid.results / "triggers.csv", dtype=str, keep_default_na=False)
    rows, records = rows[(rows[list(chosen)] == pd.Series(chosen)).all(axis=1)], set()
    for row in rows.itertuples():
        reader.run(SLIDE, round(100 * float(row.probability)))
        listed = reader.text("#trigger-years").replace(",", "").replace("none", "").split()
        files = f"Hits {row.hit_years} Misses {row.miss_years} False alarms {row.false_alarm_years}"
        assert listed == files.split()
        records.add(record := reader.text("#trigger-record"))
        assert f"fired in {int(row.hits) + int(row.false_alarms)} of" in record
    assert len(rows) == 19 and len(records) > 1


def test_a_trigger_opens_on_todays_issue_and_says_whether_it_fires(grid, reader):
    reader.choose("#trigger-period", "Apr-Jun")
    assert reader.run("() => document.getElementById('trigger-issue').value") == "Jan"
    totals = pd.read_csv(grid.results / "outlook_season_totals.csv")
    chance = int(100 * totals.query("zone == 1 and season == 'Apr-Jun'")["p_spi<-1"].item())
    for threshold, said in ((chance, "trigger fires"), (chance + 1, "does not fire")):
        reader.run(SLIDE, threshold)
        assert said in reader.text("#trigger-now")
