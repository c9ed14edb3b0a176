import numpy as np
import pytest
from standins import ErsstServer
from studies import synthetic_rain

from ktarma.zones.series import Covariate, Series

FIRST = 12 * 1990


@pytest.fixture
def series():
    """Twenty years, with a covariate that acts a month later and one that tells the same month."""
    table = synthetic_rain(["a"], years=20)
    rain, signal = table.rain_mm.to_numpy(), table.signal.to_numpy()
    humidity = np.log(rain) + np.random.default_rng(1).normal(0, 0.3, len(rain))
    return Series(
        FIRST,
        rain,
        (Covariate("signal", 1, FIRST, signal), Covariate("humidity", 0, FIRST, humidity)),
    )


@pytest.fixture
def settings():
    return {
        "link": "logit",
        "harmonics": 2,
        "max_order": [1, 1],
        "significance": 0.05,
        "trace_mm": 0.1,
    }


@pytest.fixture(autouse=True, scope="session")
def no_real_ocean(tmp_path_factory):
    """No test may reach NOAA, or the user's own copy of ERSST."""
    with ErsstServer() as server, pytest.MonkeyPatch.context() as patch:
        server.go_down("drop")
        for name, value in server.environment(tmp_path_factory.mktemp("cache")).items():
            patch.setenv(name, value)
        yield
