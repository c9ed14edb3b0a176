import pytest
from regions import region

from ktarma.core.errors import InputError
from ktarma.outlook.options import Options
from ktarma.outlook.scenario import read_scenario, scenario_outlook

ZONES = region(2, index=0.5, together=0)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("month,esno\n2006-01,1", "'esno'"),
        ("month,enso\n2006-02,1\n2006-03,1", "no enso for 2006-01"),
        ("month,enso\n2006-01,1\n2006-03,1", "no enso for 2006-02"),
        ("month,enso\n2006-01,290\n2006-02,1", "enso is 290 in 2006-01"),
    ],
)
def test_a_doubtful_scenario_is_refused(tmp_path, text, said):
    (tmp_path / "scenario.csv").write_text(text)
    with pytest.raises(InputError, match=said):
        scenario_outlook(ZONES, read_scenario(tmp_path / "scenario.csv", ZONES), Options.of())


def test_each_zone_may_have_its_own_values(tmp_path):
    (tmp_path / "scenario.csv").write_text("month,enso,enso_zone2\n2006-01,2,-2\n")
    table = read_scenario(tmp_path / "scenario.csv", ZONES)
    february = scenario_outlook(ZONES, table, Options.of()).isel(period=1)
    assert february.p_above[0] > 0.5 and february.p_below[1] > 0.5
