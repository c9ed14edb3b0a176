"""Indices in PSL's layout and centred means. The files are invented, except the shared one."""

import numpy as np
import pandas as pd
import pytest
from shared_data import shared

from ktarma.data.covariate_files import EVERYWHERE, covariate_entries, read_entry
from ktarma.data.field import Cells
from ktarma.data.indices import looks_centred, read_index
from ktarma.data.labelled import to_field
from ktarma.data.reading import read_covariate

JANUARY = 12 * 2001
ONI = " SEAS  YR   TOTAL   ANOM\n  NDJ 2000  25.10  -1.50\n  DJF 2001  25.20  -1.25\n"
RONI = "SEAS   YR  ANOM\nNDJ  2000 -1.50\nDJF  2001 -1.25\n"
PSL = " 2001 2002\n 2001" + " 26.5" * 12 + "\n 2002 27.5" + " -9.90" * 11 + "\n -9.9\n {}\n 1 2 3\n"


def covariate(path, variable, first=None):
    cells = Cells.at(np.zeros(1), np.zeros(1))
    return read_covariate(
        [path], variable=variable, level=None, cells=cells, first=first, last=None
    )


@pytest.mark.parametrize(
    ("text", "name"),
    [(ONI, "ONI"), (RONI, "RONI"), (ONI, "ANOM"), ("date,oni\n2000-12,-1.5\n2001-01,-1.25", "oni")],
)
def test_a_centred_mean_is_dated_by_its_last_month(tmp_path, text, name):
    (path := tmp_path / "index.txt").write_text(text)
    field = covariate(path, name, JANUARY)
    assert (field.first, field.values.ravel().tolist()) == (JANUARY, [-1.5, -1.25])
    assert [x.action for x in field.notes if "centred" in x.finding] == ["delayed by 1 month"]
    if "SEAS" in text:
        assert read_index(path, name) == {JANUARY: -1.5, JANUARY + 1: -1.25}


@pytest.mark.parametrize(("title", "delay"), [("DMI HadISST", 0), ("ONI from CPC", 1)])
def test_psl_s_layout(tmp_path, title, delay):
    (path := tmp_path / "index.data").write_text(PSL.format(title))
    right = dict(enumerate([26.5] * 12 + [27.5], JANUARY + delay))
    assert read_index(path, "mine") == right
    field = covariate(path, "mine")
    assert dict(zip(field.months, field.values[:, 0], strict=True)) == right


def test_a_running_mean_is_told_from_a_persistent_index(tmp_path):
    index = read_index(shared("data/noaa/sstoi.indices"), "NINO3.4")
    monthly = np.array(list(index.values()))
    smooth = np.convolve(monthly, np.ones(3) / 3, "valid")
    assert (looks_centred(monthly), looks_centred(smooth.round(2))) == (False, True)
    rows = (f"{1990 + at // 12},{at % 12 + 1},{x:.2f}\n" for at, x in enumerate(smooth))
    (path := tmp_path / "index.csv").write_text("year,month,enso\n" + "".join(rows))
    assert "running mean" in covariate(path, "enso").notes[-1].finding


def test_noise_and_cycles_do_not_look_centred():
    noise = np.random.default_rng(0).normal(size=(200, 360))
    cycle = 10 * np.sin(np.arange(360) * np.pi / 6)
    assert not any(map(looks_centred, [*noise, *noise.cumsum(axis=1), cycle, cycle + noise[0]]))
    assert all(looks_centred(np.convolve(x, np.ones(5), "valid")) for x in noise)


def test_a_series_called_oni_is_delayed_too():
    series = pd.Series([0.5, 0.7], pd.period_range("2000-12", periods=2, freq="M"))
    with pytest.warns(UserWarning, match="delayed by 1 month"):
        assert to_field(series, "The covariate ONI").first == JANUARY
    assert to_field(series, "The covariate Nino").first == JANUARY - 1


def test_the_flag_takes_psl_s_and_cpc_s_files_with_a_lag(tmp_path):
    (dmi := tmp_path / "dmi.had.long.data").write_text(PSL.format("DMI HadISST"))
    (entry,) = covariate_entries(f"{dmi}:lag=3")
    assert (entry["variable"], entry["lag"]) == ("dmi", 3)
    assert read_entry(entry, EVERYWHERE).first == JANUARY
    (oni := tmp_path / "oni.ascii.txt").write_text(ONI)
    with pytest.warns(UserWarning, match="delayed by 1 month"):
        assert read_entry(*covariate_entries(str(oni)), EVERYWHERE).first == JANUARY
