import pytest
from numpy.testing import assert_allclose

from ktarma.data.units import parse_units


@pytest.mark.parametrize(
    ("text", "days", "mm"),
    [
        ("0.1 mm", 1, 0.1), ("0,1mm", 31, 0.1), ("tenths of mm", 1, 0.1), ("mm*10", 1, 0.1),
        ("mm/10", 1, 0.1), ("mm x 0.1", 1, 0.1), ("1/10 mm", 1, 0.1), ("10^-1 mm", 1, 0.1),
        ("tenths of a millimetre", 1, 0.1), ("1/100 in", 1, 0.254), ("0.01 inch", 1, 0.254),
        ("hundredths of an inch", 1, 0.254), ("cm", 30, 10), ("inches", 30, 25.4),
        ("1e-3 m", 1, 1), ("0.1 mm/day", 30, 3), ("mm/3hr", 1 / 8, 1), ("mm/3hr", 1, 8),
        ("mm/hr", 1 / 8, 3), ("mm/pentad", 6, 1), ("mm/pentad", 30, 6), ("mm/dekad", 11, 1),
        ("mm/10 days", 8, 1), ("kg m-2 s-1", 2, 172800), ("mm per month", 28, 1),
    ],
)  # fmt: skip
def test_plain_units(text, days, mm):
    assert_allclose(parse_units(text).over(days, "file"), mm)


@pytest.mark.parametrize("text", ["", "K", "%", "0 mm", "10", "mm/3 months", "days", "mm2"])
def test_other_text_is_no_unit(text):
    assert parse_units(text) is None
