import numpy as np
import pytest

from ktarma.core.errors import InputError
from ktarma.data import example
from ktarma.data.field import Cells
from ktarma.data.forecasts.points import EVERYWHERE
from ktarma.data.forecasts.runs import Runs
from ktarma.data.places.regions import nwh_region


def at(*pairs):
    return Cells.at(*np.array(pairs, float).T)


def weights(points, cells):
    return Runs(0, points, np.ones((1, 1, len(points)), "f4")).weights(cells)


SQUARE = at((10, 70), (10, 71), (11, 70), (11, 71))


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ((10.25, 70.5), [0.375, 0.375, 0.125, 0.125]),
        ((11, 70), [0, 0, 1, 0]),
        ((11.6, 70.25), [0, 0, 0.75, 0.25]),
        ((9, 70), [1, 0, 0, 0]),
        ((12, 72), [0, 0, 0, 1]),
        ((12.1, 70), [0, 0, 0, 0]),
    ],
)
def test_a_grid_is_bilinear_and_reaches_one_step_out(cell, expected):
    np.testing.assert_allclose(weights(SQUARE, at(cell, (10, 70)))[0], expected)


def test_an_absent_corner_shares_out_its_weight():
    np.testing.assert_allclose(weights(SQUARE[:3], at((10.25, 70.5)))[0], np.array([3, 3, 1]) / 7)


def test_a_grid_may_cross_the_date_line():
    points = at((0, 179), (0, 180), (1, 179), (1, -180))
    np.testing.assert_allclose(weights(points, at((0, 179.75)))[0], [0.25, 0.75, 0, 0])


def test_scattered_points_serve_the_nearest_cells():
    points = at((30.13, 77.2), (31.7, 78.93), (33.31, 75.04))
    found = weights(points, at((31.5, 78), (30, 77), (40, 75)))
    assert found.tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]


def test_stations_match_by_name_and_a_lone_series_serves_all():
    cells = Cells.named(["shimla", "Leh", "Kullu"])
    assert weights(Cells.named(["LEH", "Shimla"]), cells).tolist() == [[0, 1], [1, 0], [0, 0]]
    assert weights(EVERYWHERE, cells).tolist() == [[1], [1], [1]]
    assert weights(EVERYWHERE, SQUARE).tolist() == [[1]] * 4
    assert weights(SQUARE[:1], cells[:1]).tolist() == [[1]]


@pytest.mark.parametrize(
    ("points", "cells", "cause"),
    [
        (SQUARE, at((30, 77)), "reaches none"),
        (SQUARE[:1], at((30, 77)), "reaches none"),
        (SQUARE, Cells.named(["Leh"]), "places have none"),
        (Cells.named(["Leh"]), Cells.named(["Kullu"]), "same names"),
    ],
)
def test_a_model_that_reaches_no_cell_is_refused(points, cells, cause):
    with pytest.raises(InputError, match=cause):
        weights(points, cells)


def test_means_leave_out_missing_points():
    rows = np.array([[0.25, 0.75, 0], [0, 1, 0], [0, 0, 0]])
    whole, gap, none = [10, 30, 99], [10, np.nan, 99], [np.nan] * 3
    for values, expected in [
        ([whole, none], [[25, 30, np.nan], none]),
        ([whole, gap], [[25, 30, np.nan], [10, np.nan, np.nan]]),
    ]:
        means = Runs(0, SQUARE[:3], np.array([values], "f4")).mean_over(rows)
        np.testing.assert_allclose(means[0], expected)


def test_the_example_model_is_biased_and_its_skill_fades():
    rain = example.example_rain(nwh_region(), example.FIRST, None)
    runs = example.example_runs(rain.cells)
    assert runs.starts[[0, -1]].tolist() == [example.FIRST, example.LAST + 1]
    assert runs.facts["format"] == "SYNTHETIC"
    model = runs.mean_over(runs.weights(rain.cells).mean(axis=0, keepdims=True))[:-1, :, 0]
    seen = rain.values.mean(axis=1)

    def anomalies(series):
        years = series.reshape(-1, 12)
        return ((years - years.mean(axis=0)) / years.std(axis=0)).ravel()

    def skill(step):
        return np.corrcoef(anomalies(model[:, step])[: len(seen) - step], anomalies(seen)[step:])

    assert 0.4 < skill(0)[0, 1] < 0.5
    assert skill(0)[0, 1] > skill(2)[0, 1] > 0.1 > abs(skill(5)[0, 1])
    assert model[:, 0].mean() > model[:, 8].mean() > seen.mean()
    few = example.example_runs(rain.cells[:3])
    np.testing.assert_allclose(
        few.mean_over(few.weights(rain.cells[:3])),
        runs.mean_over(runs.weights(rain.cells[:3])),
        rtol=1e-6,
    )
