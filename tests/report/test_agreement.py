"""Every period, view and layer of a page, against the result files as any user would read them."""

import re
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from browsing import opened

pytestmark = pytest.mark.xdist_group("report")

BETTER = "better than climatology and the seasonal fit"
VIEWS = {"tercile": True, "percent": True, "amount": False, "exceed": False, "skill": True}
VIEWS["spi<-1"] = True
SEEN = """async hash => {
    await new Promise(done => {
        addEventListener("hashchange", done, { once: true });
        location.hash = hash;
    });
    const text = selector => document.querySelector(selector).textContent;
    const label = document.querySelector("#period").selectedOptions[0].text;
    const rows = [...document.querySelectorAll("#periods tr")]
        .map(row => [...row.cells].map(cell => cell.textContent));
    return {
        label, rows: rows.filter(row => row[0] == label),
        ...Object.fromEntries(["headline", "legend", "found"].map(id => [id, text("#" + id)])),
        summary: text("#place-summary"), trust: text("#place-trust"),
        hatching: plot.data.filter(one => one.fillpattern?.shape == "/").map(({ x, y }) => [x, y]),
    };
}"""


def forecasts(path):
    """By the address's name for each period, a row for each place that has a forecast."""
    file, tables = xr.load_dataset(path), {}
    for suffix, lengths in (("", [1] * 12), ("_3month", [3] * 10), ("_season", [4, 3])):
        names = ["skill", "ranges", "gain_low", "p_below", "p_above", "dry_season", "rain"]
        names += ["p_event", "event_mm"]
        for at, length in enumerate(lengths):
            own = file.isel({f"time{suffix}": at}).sel(quantile=0.5, event="spi<-1")
            first = pd.Timestamp(own[f"time{suffix}"].item()).to_period("M")
            labels = ["cell_name"] * ("zone" not in own.dims)
            table = own[[name + suffix for name in names] + labels].to_dataframe().reset_index()
            table = table.rename(columns={name + suffix: name for name in names})
            key = f"{first}_{first + length - 1}" if length > 1 else str(first)
            tables[key] = table.dropna(subset="rain")
    return tables


def hatched(traces, rows):
    points, inside = (rows.lon.to_numpy(), rows.lat.to_numpy()), np.zeros(len(rows), bool)
    for x, y in traces:
        line = np.array([x, y], float).T
        for ring in np.split(line, np.flatnonzero(np.isnan(line[:, 0])) + 1)[:-1]:
            inside |= shapely.contains_xy(shapely.Polygon(ring[:-1]), *points)
    return inside


def counted(pattern, headline):
    found = re.search(pattern + r" in (?:(both)|(?:all )?(\d+))(?: of the \d+)? (\w+)", headline)
    return (2 if found[1] else int(found[2]), found[3]) if found else (0, None)


@pytest.mark.parametrize("layer", ["cells", "zones"])
def test_headline_panel_hatching_table_and_files_agree(grid, browser, layer):
    name = {"cells": "outlook_cells.nc", "zones": "outlook.nc"}[layer]
    periods, verdicts, step = forecasts(grid.results / name), set(), 0
    with opened(browser, grid.report) as page:
        assert page.locator("#period option").count() == len(periods) == 23
        for period, rows in periods.items():
            if layer == "zones":
                rows = rows.assign(cell_name=rows.zone_name, lat=8, lon=[80.25, 81.75])
            skilled = (rows.skill == BETTER).to_numpy()
            for view, hatches in VIEWS.items():
                step += 7
                place = rows.iloc[step % len(rows)]
                asked = {"period": period, "view": view, "layer": layer, "place": place.cell_name}
                seen = page.evaluate(SEEN, urlencode(asked))
                assert seen["found"] == ""

                count, noun = counted("showed skill [^.]*?(?:year|come)", seen["headline"])
                assert count * (noun == layer) == skilled.sum(), asked
                assert ("no skill" in seen["headline"].split(". ", 1)[1][:60]) <= (count == 0)
                if view == "tercile" and "fallen" not in seen["headline"]:
                    leans = (
                        counted(f"{x} than normal", seen["headline"]) for x in ("wetter", "drier")
                    )
                    assert sum(each for each, _ in leans) <= skilled.sum()

                masks = {"skill": rows.gain_low.isna(), "spi<-1": rows.p_event.isna()}
                expected = ~skilled & ~masks.get(view, rows.dry_season).to_numpy(bool) & hatches
                assert hatched(seen["hatching"], rows).tolist() == expected.tolist(), asked
                assert ("No skill shown" in seen["legend"]) == expected.any()

                (row,) = seen["rows"]
                verdicts.add(row[-1])
                check_place(place, seen, row)
                if view == "spi<-1":
                    check_event(place, seen["summary"])
    assert {"Skill shown", "No skill shown"} <= verdicts


def check_event(place, summary):
    if np.isnan(place.p_event):
        assert "too dry to define SPI below −1" in summary
        return
    amount, chance = re.search(r"SPI below −1 \(([\d.]+)\smm\) is (\d+)%", summary).groups()
    expected = [place.event_mm, 100 * place.p_event]
    assert [float(amount), int(chance)] == pytest.approx(expected, abs=0.501)


def check_place(place, seen, row):
    has_skill, narrow = place.skill == BETTER, place.ranges == "too narrow"
    assert row[-1].startswith("Skill shown") == has_skill
    assert seen["trust"].startswith(("Worth using", "Use the lean")) == has_skill
    assert ("held only" in seen["trust"]) == narrow
    assert not (narrow and seen["trust"].startswith(("Trust the range", "Worth using")))
    if interval := re.search(r"interval of ([+−])([\d.]+)%", seen["trust"]):
        assert (interval[1] == "+") == has_skill
        assert float(interval[2]) == pytest.approx(100 * abs(place.gain_low), abs=0.101)
    assert float(row[2].replace(",", "")) == pytest.approx(place.rain, abs=0.501)
    assert f"About {row[2]}\xa0mm" in seen["summary"]
    if not place.dry_season:
        assert "{} below, {} near and {} above".format(*row[5:8]) in seen["summary"]
        below, near, above = (int(each[:-1]) for each in row[5:8])
        assert below + near + above == 100
        assert [below, above] == pytest.approx([100 * place.p_below, 100 * place.p_above], abs=0.67)


def test_the_fixed_tables_have_the_verdicts_of_the_csv_files(grid, browser):
    months = pd.read_csv(grid.results / "outlook.csv")
    with opened(browser, grid.report, java_script_enabled=False) as page:
        for name, rows in months.groupby("name"):
            table = page.locator("#still table", has=page.locator(".printed", has_text=name))
            said = table.locator("td:last-child").all_text_contents()[:12]
            assert [each.startswith("Skill shown") for each in said] == list(rows.skill == BETTER)
        counts = page.locator("#by-period td:nth-child(3)").all_text_contents()[:12]
        skilled = (grid.file.skill == BETTER).sum(["lat", "lon"]).to_numpy()
        assert counts == [f"{each} of 30" for each in skilled]
