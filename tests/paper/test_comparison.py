import numpy as np
import pytest
from scipy import stats

from ktarma.model.levels import refit_at
from ktarma.paper.comparison import compare
from ktarma.paper.form import MODELS, Design, select_paper_form


def test_the_fair_comparison_takes_each_models_median_whatever_the_levels(series, settings):
    months = np.arange(series.last - 11, series.last + 1)
    training = series.known_at(months[0] - 1)
    fits = {name: select_paper_form(name, training, settings) for name in MODELS}
    for fit in fits.values():
        fit.metadata["zone"] = 1
    given = [refit_at(fits["ktarma"], 0.8), fits["karma"], fits["barma"]]
    table = compare({1: series}, given, months[0] - 1, months[-1])["comparison_median"]

    expected = {"climatology": np.median(training.rain.reshape(-1, 12), axis=0)}
    for name, fit in fits.items():
        design = Design.stored_in(fit)
        path = fit.forecast(12, design.exog(series, months))
        if name == "barma":
            precision = fit.params[fit.model.param_names.index("precision")]
            path = stats.beta.median(path * precision, (1 - path) * precision)
        expected[name] = design.scale_mm * path
    errors = {name: np.abs(path - series.rain[-12:]).mean() for name, path in expected.items()}
    assert dict(zip(table.model, table.mae_mm, strict=True)) == pytest.approx(errors, rel=1e-3)
    assert set(table.first_month + " " + table.last_month) == {"2009-01 2009-12"}
