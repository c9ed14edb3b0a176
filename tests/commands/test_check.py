import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ktarma
from ktarma.commands.cli import main


@pytest.fixture
def grid(tmp_path):
    """Two years of 2 inches a month, with a gap, beside a temperature."""
    time = pd.date_range("2001-01", periods=24, freq="MS")
    rain = xr.DataArray(np.full((24, 1, 2), 2.0), {"time": time, "lat": [30], "lon": [75, 76]})
    rain[3] = np.nan
    xr.Dataset({"rain": rain, "t2m": rain + 280}).to_netcdf(tmp_path / "a.nc")
    return str(tmp_path / "a.nc")


def test_check_says_how_a_file_is_understood(grid, capsys):
    assert main(["check", grid, "--units", "inches"]) == 0
    rows = dict(re.findall(r"^(\S.*?)  +(.*)", capsys.readouterr().out, re.MULTILINE))
    assert (rows["Format"], rows["Step"], rows["Ignored"]) == ("NetCDF grid", "monthly", "t2m")
    assert rows["Period"] == "2001-01 to 2002-12 (24 months)"
    assert rows["Unit"] == "inches (known from: `units`)"
    assert rows["Gaps"].endswith("at every place in 2001-04")
    assert rows["Mean annual total"].startswith("610 mm")  # 24 inches
    assert ktarma.read_rain(grid, units="inches")[0, 0] == pytest.approx(50.8)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ([], "has no units"),
        (["--variable", "snow"], "found: rain, t2m"),
        (["--units", "mm", "--region", "none.geojson"], "not a file"),
        (["--start", "2001-01"], "has its own dates"),
    ],
)
def test_a_doubt_gets_one_line(grid, flags, said, capsys):
    assert main(["check", grid, *flags]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line
