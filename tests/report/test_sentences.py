import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ktarma.report import sentences, summaries
from ktarma.report.advice import advice
from ktarma.report.paper_tables import beside_published, tally, winners
from ktarma.report.periods import MONTHS, Outlooks, month_name
from ktarma.report.study import Study
from ktarma.report.views import with_leans, with_verdicts

BETTER = "better than climatology and the seasonal fit"
SEASONAL, WORSE = "none: no better than the seasonal fit", "none: worse than climatology"
UNKNOWN = "not measured: no backtest"
POOLED = {"zone": "all", "model": "outlook", "covariates": "issue_time"}


def outlook_of(*skill, ranges="hold", fallen=0):
    """Of months from January 2020. Each place leans to drier, and has one of these verdicts."""
    values = {"p_below": 0.6, "p_normal": 0.3, "p_above": 0.1, "dry_season": 0, "gain_low": 0.0}
    values |= {"p_below_usual": 1 / 3, "p_above_usual": 1 / 3, "rain": 100.0, "skill": skill}
    values |= {"ranges": ranges, "months_observed": fallen}
    shape, names = np.shape(skill), [month_name(12 * 2020 + at) for at in range(len(skill))]
    outlook = xr.Dataset(
        {name: (("period", "place"), np.broadcast_to(x, shape)) for name, x in values.items()},
        {"label": ("period", names), "kind": ("period", [MONTHS] * len(names)), "length": 4},
    )
    return with_verdicts(with_leans(outlook.assign(rain=outlook.rain.expand_dims(quantile=[0.5]))))


def message(cells, zones=(SEASONAL,), **more):
    pair = (outlook_of(each, **more).isel(period=0) for each in (cells, zones))
    return sentences.message(*pair, "cell")


def study_of(folder, **tables):
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    return Study([folder / f"{name}.csv" for name in tables])


@pytest.mark.parametrize(
    ("skill", "ranges", "begun", "verdict", "opening"),
    [
        (BETTER, "hold", False, "Skill shown", "Worth using"),
        (BETTER, "too narrow", False, "Skill shown: ranges too narrow", "Use the lean, but"),
        (SEASONAL, "hold", False, "No skill shown", "Trust the range, not the lean"),
        (SEASONAL, "too narrow", False, "No skill shown: ranges too narrow", "Trust neither"),
        (SEASONAL, "hold", True, "No skill shown", "Only the rain so far is news"),
        (WORSE, "hold", False, "No skill shown: worse than climatology", "Do not rely on it"),
        (UNKNOWN, "not measured", False, "Unverified", "Unverified"),
    ],
)
def test_the_advice_follows_the_skill_and_the_ranges(skill, ranges, begun, verdict, opening):
    said = advice(skill, ranges, begun)
    assert said.verdict == verdict and said.sentence.startswith(opening)


def test_only_leans_with_skill_make_the_headline():
    assert "favour drier than normal in 1 of the 3 cells" in message([BETTER, SEASONAL, WORSE])
    assert "worse than climatology in 1 of the 3 cells" in message([BETTER, SEASONAL, WORSE])
    assert message([BETTER, BETTER, WORSE]).startswith("Counting only cells with skill")
    assert message([BETTER, WORSE, WORSE]).split(". ")[0].endswith("plan for the usual rain")
    without = message([SEASONAL] * 3, ranges="too narrow")
    assert without.startswith("Past forecasts this far ahead showed no skill")
    assert "drier" not in without and without.endswith("too narrow in all 3 cells.")
    assert "in 1 of the 2 zones, but not in any one cell" in message(
        [SEASONAL] * 3, [BETTER, WORSE]
    )
    unverified = message([UNKNOWN] * 3, [UNKNOWN])
    assert unverified.startswith("Unverified") and "drier than normal in all 3" in unverified


def test_rain_that_has_fallen_is_news_without_skill():
    said = message([SEASONAL] * 2, fallen=3)
    assert said.startswith("With 3 of the 4 months fallen, the odds favour drier")
    assert "no skill for the months still to come" in said


def test_the_overview_names_the_periods_whose_own_verdict_is_skill():
    most, some, none = [BETTER, BETTER, WORSE], [BETTER, WORSE, WORSE], [SEASONAL] * 3
    cells = outlook_of(none, most, most, some, most, none)
    zones = outlook_of([BETTER], *[[SEASONAL]] * 5)
    assert sentences.trust(Outlooks(zones, cells), "cell") == (
        "This outlook has shown skill in most cells for February 2020 to March 2020 and May 2020; "
        "in some cells for April 2020; only in whole zones for January 2020. "
        "For its other periods, plan for the usual rain."
    )
    for skill, said in (
        (SEASONAL, "None of"),
        (UNKNOWN, "unverified: it has no backtest"),
        ("not measured: the backtest is too short", "unverified: the backtest is too short"),
    ):
        assert said in sentences.trust(Outlooks(outlook_of([skill]), None), "place")


@pytest.mark.parametrize(
    ("without", "p_value", "said"),
    [
        (0.02, 0.01, "+10.0% with them and +2.0% without, a clear gain"),
        (0.02, 0.3, "may be chance"),
        (0.02, np.nan, "may be chance"),
        (0.2, 0.01, "a clear loss"),
    ],
)
def test_the_climate_models_get_no_credit_for_chance(tmp_path, without, p_value, said):
    own = pd.DataFrame({"lead": [1, 2, 3], "crpss": [0.1, 0.06, 0.04], **POOLED})
    other = own.assign(model="statistical", crpss=[without, 0.02, 0.02])
    tests = own.assign(against="statistical", p_value=p_value)
    tests = pd.concat([tests.assign(against="climatology", p_value=0), tests])
    study = study_of(tmp_path, skill=pd.concat([own, other]), skill_tests=tests)
    sentence = sentences.addition(summaries.added_by(study, "statistical"), "them")
    assert said in sentence and "is +3.0% on average" in sentence


@pytest.mark.parametrize(
    ("count", "total", "said"),
    [(2, 2, "both"), (3, 7, "3 of the 7"), (1, 900, "1 of"), (90, 900, "10%"), (899, 900, "899")],
)
def test_a_share_is_never_rounded_to_none_or_all(count, total, said):
    assert sentences.share(count, total, "cell").startswith(said)


def test_the_track_record_counts_a_revised_outlook_once(tmp_path):
    columns = ["issue", "revision", "month", "observed", "inside90", "crps", "rps"]
    rows = [
        ["2020-01", 1, "2020-01", 50, False, 99, 0.9],
        ["2020-01", 2, "2020-01", 50, True, 10, 0.2],
        ["2020-02", 1, "2020-02", 70, False, 30, 0.4],
        ["2020-03", 1, "2020-03", np.nan, None, np.nan, np.nan],
    ]
    months = pd.DataFrame(rows, columns=columns).assign(zone=1, lead=1, rps_usual=0.4)
    totals = months.iloc[[1]].assign(last_month="2020-03")
    tables = {"track_record_3month": totals, "track_record_season_totals": totals}
    record = summaries.checked(study_of(tmp_path, track_record=months, **tables))
    assert list(record.when) == ["January 2020", "February 2020", "Jan to Mar 2020"]
    scores = summaries.record_by_lead(record)[["forecasts", "coverage90", "crps", "rpss_usual"]]
    np.testing.assert_allclose(scores, [[2, 0.5, 20, 0.25], [1, 1, 10, 0.5]])
    for said in ("2 filed forecasts of 2 months", "1 filed forecast of 1 season"):
        assert said in sentences.track_record(record)


def test_each_zone_has_a_winner_for_each_error_and_protocol(tmp_path):
    rows = {"zone": 1, "model": ["ktarma", "karma", "barma", "climatology"], "converged": True}
    papers = pd.DataFrame(rows | {"mse": [1, 2, 3, 4], "mae": [2, 3, 1, 4], "rho_picked_on": None})
    other = papers.head(1).assign(mae=0, rho_picked_on="training_months")
    medians = rows | {"mse": [3, 2, 4, 1], "mae": [3, 2, 4, 5], "scale_mm": 500}
    zones = {"zone": [1], "name": ["Hills"]}
    won = winners(
        study_of(
            tmp_path, zones=zones, comparison=pd.concat([papers, other]), comparison_median=medians
        )
    )
    named = ["KTARMA", "βARMA", "KARMA, but climatology's is lower", "KARMA"]
    assert won.iloc[0].tolist() == ["Hills", 500, *named]
    assert tally(won.median_by_mse) == "KARMA in 1 zone"


def test_published_scores_stand_beside_the_zone_at_their_place(tmp_path):
    zones = {"zone": [1, 2], "lat": [30, 34], "lon": [79, 77]}
    comparison = {"zone": [1, 2, 2], "model": "ktarma", "mse": [0.1, 0.2, 0.3]}
    picks = {"rho_picked_on": ["test_months", "test_months", "training_months"]}
    table = beside_published(study_of(tmp_path, zones=zones, comparison=comparison | picks))
    ladakh = table.query("paper_zone == '3: Ladakh' and model == 'ktarma'")
    assert ladakh[["zone", "mse", "paper_mse"]].to_numpy().tolist() == [[2, 0.2, 0.001797]]
