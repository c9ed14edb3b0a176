import numpy as np
import pytest
from studies import no_real_ocean, synthetic_rain  # noqa: F401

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


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "workflow: runs Snakemake, a whole study or a browser; make test-quick skips it"
    )


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    for item in items:
        folder = item.path.parent.name
        needs_page = folder == "report" and {"grid", "browser"} & set(item.fixturenames)
        if folder == "workflow" or needs_page:
            item.add_marker("workflow")
