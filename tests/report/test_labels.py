import pandas as pd
import pytest

from ktarma.report import labels
from ktarma.report.tables import as_text


def test_a_basis_is_said_in_words_though_names_hold_spaces():
    settings = {"covariates": [{"name": "rain days"}], "forecasts": [{"name": "My model"}]}
    assert labels.made_from("season rain rain days_lag2 My model", settings) == (
        "Made from the time of year, recent rain, rain days 2 months earlier and "
        "the climate model My model."
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1981-01 to 2020-12.", "Jan 1981 to Dec 2020."),
        ("at 7.5S_110E, and", "at 7.5°S 110°E, and"),
        ("rain_2020-01.nc of 2019-11-02", "rain_2020-01.nc of 2019-11-02"),
    ],
)
def test_months_and_positions_are_written_out_but_not_dates_or_file_names(text, said):
    assert labels.plain(text) == said


def test_a_table_has_no_raw_zone_lead_or_negative_zero():
    rows = pd.DataFrame({"zone": "all", "lead": [-1, 2], "crpss": [-1e-5, -0.02]})
    assert as_text(rows, "zone lead crpss").rows == [
        ["All zones", "begun, 2 fallen", "+0.0%"],
        ["All zones", "2 months", "−2.0%"],
    ]
