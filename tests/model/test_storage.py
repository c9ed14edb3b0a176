import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shared_data import ROOT

from ktarma import KARMA, KTARMA, BetaARMA, load_fit

rng = np.random.default_rng(1)
INDEX = pd.period_range("2001-01", periods=60, freq="M")
Y = pd.Series(rng.beta(2, 6, 60), INDEX).where(lambda y: y.index != "2002-05")
X = pd.DataFrame({"soi": rng.normal(size=60)}, INDEX)
MODELS = [
    KTARMA(Y, X, (1, 1), 0.7),
    KTARMA(Y.to_timestamp(), X.to_timestamp(), ([2], 0), link="log", censor=0.1),
    KARMA(Y.to_numpy(), X.to_numpy(), (0, 1), 0.25, "cloglog"),
    BetaARMA(Y, X, (1, 0)),
]


@pytest.mark.parametrize("model", MODELS)
def test_a_fit_loads_back_whole(model, tmp_path):
    fit = model.fit()
    fit.metadata["note"] = "मानसून"
    fit.save(tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    assert (loaded.summary(), loaded.metadata) == (fit.summary(), fit.metadata)
    assert_array_equal(loaded.params, fit.params)
    assert_allclose(loaded.cov_params(), fit.cov_params())
    assert_allclose(loaded.resid, fit.resid)
    ours, theirs = (each.forecast_quantiles(3, [0.1, 0.9], [0, 1, 2]) for each in (fit, loaded))
    assert_allclose(theirs, ours)
    assert list(getattr(theirs, "index", [])) == list(getattr(ours, "index", []))


def test_a_file_of_format_1_still_opens():
    path = ROOT / "tests" / "stored" / "fit_v1.json"
    stored, fit = json.loads(path.read_text()), load_fit(path)
    assert stored["format_version"] == 1
    assert fit.llf == pytest.approx(stored["llf"])
    assert fit.params.to_dict() == dict(zip(stored["names"], stored["params"], strict=True))
    assert str(fit.resid.index[-1]) == "2005-12"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": "ktarma-fit", "format_version": 2}', "needs a newer ktarma"),
        ('{"format": "ktarma-fit", "format_version": 1}', "lacks 'data'"),
        ('{"format": "ktar', "cannot be read as a saved fit"),
    ],
)
def test_other_files_are_refused(text, cause, tmp_path):
    (tmp_path / "fit.json").write_text(text)
    with pytest.raises(ValueError, match=cause):
        load_fit(tmp_path / "fit.json")
