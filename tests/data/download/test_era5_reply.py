"""Real CDS replies, against the same numbers read directly with netCDF4."""

import zipfile

import netCDF4
import numpy as np
import pytest
from shared_data import shared

from ktarma.data.download.era5_files import FieldYear
from ktarma.data.download.era5_request import extract, open_reply
from ktarma.data.download.faults import Fault

VIETNAM = (23.5, 102, 8, 110.5)


def cut(path, variable, year, area):
    with open_reply(path) as variables:
        file = FieldYear(variable, None, year, area)
        return extract(variables, file, only_level=True)


@pytest.mark.parametrize(
    ("name", "year", "area", "rows"),
    [
        ("monthly_date_variant.nc", 2024, (40.75, -74.25, 40.5, -73.75), slice(480, 490)),
        ("new_monthly_t2m_era5t_only.nc", 2025, (-9, 112, -44, 160), slice(0, 1)),
        (
            "new_monthly_t2m_era5_and_era5t.nc",
            2025,
            (-22.5, -57.25, -33.75, -48.25),
            slice(1020, 1023),
        ),
    ],
)
def test_values_and_versions_are_the_file_s(name, year, area, rows):
    path = shared(f"data/cds/{name}")
    content = cut(path, "2m_temperature", year, area)
    with netCDF4.Dataset(path) as raw:
        np.testing.assert_array_equal(content["t2m"], raw["t2m"][rows])
        assert list(content["expver"].values) == list(np.atleast_1d(raw["expver"][...])[rows])


def test_a_zip_of_two_step_types(tmp_path):
    members = sorted(shared("data/cds/moda_pair").iterdir())
    with zipfile.ZipFile(tmp_path / "reply.nc", "w") as archive:
        for member in members:
            archive.write(member, member.name)
    content = cut(tmp_path / "reply.nc", "total_precipitation", 2006, VIETNAM)
    assert content["valid_time"].values[0] == np.datetime64("2006-01-01T00")
    with netCDF4.Dataset(members[0]) as raw:
        np.testing.assert_array_equal(content["tp"], raw["tp"][12:24])


@pytest.mark.parametrize(
    ("name", "variable", "reason"),
    [
        ("legacy_monthly_by_hour_pressure_levels.nc", "temperature", "not monthly means"),
        ("monthly_t2m_tp_era5_and_era5t.grib", "2m_temperature", "not readable NetCDF"),
        ("monthly_date_variant.nc", "surface_pressure", "cannot be found"),
        ("monthly_date_variant.nc", "2m_temperature", "another area"),
    ],
)
def test_a_reply_to_another_question_is_refused(name, variable, reason):
    with pytest.raises(Fault, match=reason):
        cut(shared(f"data/cds/{name}"), variable, 2020, VIETNAM)
