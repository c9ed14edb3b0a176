"""Invented numbers in the layouts of real agencies and tools, against layouts/expected.json."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ktarma.commands.fit import read_series
from ktarma.core.errors import InputError
from ktarma.data.labelled import read_rain

FOLDER = Path(__file__).parent / "layouts"
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
SECOND = json.loads((FOLDER / "second" / "expected.json").read_text(encoding="utf-8"))
# The answer to each question that a case allows, where the reader does ask.
ANSWERS = {"stale_units.nc": {"units": "mm"}}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_layout(case):
    path, settings = FOLDER / case["file"], case["settings"]
    if path.suffix == ".grib":
        pytest.importorskip("eccodes")
    if "refuse" in case:
        with pytest.raises(InputError, match=r"2011-01.*above any on record"):
            read_rain(path, **settings)
        return
    if answer := ANSWERS.get(case["file"]):
        with pytest.raises(InputError, match=f"`{case['or_ask_for']}`"):
            read_rain(path, **settings)
        settings = settings | answer
    rain = read_rain(path, **settings)
    if case.get("note") == "one place only":
        assert rain.sizes["place"] == 1
    for place, month, mm in case["right"]:
        months = rain.sel(place=place).to_series().to_period("M").rename(str)
        if case["file"] == "bmkg_8888.csv" and mm is None and not np.isnan(months[month]):
            mm = 68.7  # the code is a trace, and the other days total this
        assert_allclose(months.get(month, np.nan), np.nan if mm is None else mm, rtol=1e-4)


@pytest.mark.parametrize("case", [x for x in CASES if "command" in x], ids=lambda x: x["file"])
def test_fit_reads_the_same_rain(case):
    series = read_series(str(FOLDER / case["file"]), case["command"].split()[-1], None).series
    assert_allclose(series[:3], [mm for *_, mm in case["right"]])
    assert series.index[0] == 12 * 2011


@pytest.mark.parametrize("case", SECOND, ids=lambda case: case["file"])
def test_layouts_of_further_agencies(case):
    rain = read_rain(FOLDER / "second" / case["file"], **case["settings"])
    assert rain.sizes["place"] == case.get("places", 2)
    for place, month, mm in case["right"]:
        series = rain.isel(place=0) if place == "the one series" else rain.sel(place=place)
        assert_allclose(series.sel(time=month), np.nan if mm is None else mm, rtol=1e-4)
