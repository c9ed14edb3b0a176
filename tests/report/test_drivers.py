"""The sentence on what drives an outlook, from invented drivers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ktarma.report.drivers import why
from ktarma.report.periods import THREE_MONTHS
from ktarma.report.study import Study

NINO = "ocean: Niño3.4"


def said(folder, shifts, now=0.0, ahead=0.0, has_skill=True):
    """Of January to March 2020. `shifts` holds each driver's, for each of three zones."""
    rows = pd.DataFrame(shifts, pd.Index([1, 2, 3], name="zone"))
    rows = rows.melt(var_name="driver", value_name="shift", ignore_index=False).reset_index()
    rows = rows.assign(period="3month", month="2020-01")
    others = [rows.assign(period="month", shift=9), rows.assign(month="2020-02", shift=9)]
    pd.concat([rows, *others]).to_csv(folder / "drivers.csv", index=False)
    course = {"index": [-9, now, ahead, ahead, ahead, 9], "sd": [0, 0, 1, 1, 1, 1]}
    axes = {"name": ["Niño3.4", "dipole"], "time": pd.date_range("2019-11", periods=6, freq="MS")}
    ocean = xr.Dataset({x: (("name", "time"), [y, y]) for x, y in course.items()}, axes)
    ocean.to_netcdf(folder / "ocean.nc")
    values = {"has_skill": has_skill, "verdict": "", "months_observed": 0}
    zones = xr.Dataset(
        {name: ("place", np.full(3, value)) for name, value in values.items()},
        {"start": 12 * 2020, "length": 3, "kind": THREE_MONTHS},
    )
    return why(Study([folder / "drivers.csv", folder / "ocean.nc"]), zones, "zone")


@pytest.mark.parametrize(
    ("driver", "now", "ahead", "cause"),
    [
        (NINO, 1.5, 1.0, "El Niño is expected to last"),
        (NINO, 0.2, -0.8, "La Niña is expected to develop"),
        (NINO, 0.9, 0.1, "of El Niño, though it is expected to fade"),
        (NINO, 0.1, -0.3, "the central Pacific is expected to be a little cool"),
        ("ocean: dipole", -1, 0.4, "the Indian Ocean dipole is expected to be positive"),
        ("SOI_lag1", 1.5, 1.0, "of SOI 1 month earlier"),
    ],
)
def test_the_largest_shift_that_way_is_the_cause(tmp_path, driver, now, ahead, cause):
    shifts = {"past rain": -0.4, "ocean: other patterns": 0.6, driver: -0.5}
    sentence = f"The odds are moved towards drier in all 3 zones, mainly because {cause}."
    assert said(tmp_path, shifts, now, ahead) == sentence


def test_zones_that_are_moved_apart_do_not_cancel(tmp_path):
    assert said(tmp_path, {"past rain": [0.3, 0.3, 0], NINO: [0, 0, -0.6]}, 1, 1) == (
        "The odds are moved towards wetter in 2 of the 3 zones, mainly because of recent rain; "
        "and towards drier in 1 of the 3 zones, mainly because El Niño is expected to last."
    )


def test_a_reason_is_given_no_more_weight_than_the_verdict(tmp_path):
    assert said(tmp_path, {NINO: 0.5}, has_skill=False).endswith(
        "no skill was shown for any zone as a whole."
    )
    assert said(tmp_path, {NINO: 0.5, "past rain": -0.45}).startswith("Nothing moves the odds")
