import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ktarma.report import sentences, summaries
from ktarma.report.paper_tables import beside_published, tally, winners
from ktarma.report.study import Study

BETTER = "better than climatology and the seasonal fit"
SEASONAL, WORSE = "none: no better than the seasonal fit", "none: worse than climatology"
POOLED = {"zone": "all", "model": "outlook", "covariates": "issue_time"}


def study_of(folder, **tables):
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    return Study([folder / f"{name}.csv" for name in tables])


@pytest.mark.parametrize(
    ("low", "verdicts", "said"),
    [
        (-0.2, [WORSE, BETTER, BETTER], "Do not rely on it"),
        (-0.01, [SEASONAL, BETTER, BETTER], "Treat it as climatology"),
        (0.1, [SEASONAL] * 3, "not clearly a fit of the seasons alone"),
        (0.1, [BETTER, SEASONAL, BETTER], "skill one month ahead"),
        (0.1, [BETTER, BETTER, SEASONAL], "skill up to 2 months ahead"),
        (0.1, [BETTER] * 3, "ahead was 15.0% smaller"),
        (0.1, [BETTER, WORSE, WORSE], "worse than climatology at some leads: 2, 3 months"),
        (np.nan, ["not measured: the backtest is too short"] * 3, "too short"),
    ],
)
def test_trust_follows_the_issue_time_backtest(tmp_path, low, verdicts, said):
    skill = pd.DataFrame({"lead": [1, 2, 3], "crpss_low": low, "skill": verdicts, **POOLED})
    skill = skill.assign(crpss=low + 0.05, crpss_high=low + 0.1, years=20, coverage90=0.9)
    hindsight = skill.assign(covariates="observed", crpss=0.9, crpss_low=0.8, skill=BETTER)
    assert said in sentences.trust(study_of(tmp_path, skill=pd.concat([hindsight, skill])))


def test_with_no_backtest_the_outlook_is_called_unverified(tmp_path):
    for study in (Study([]), study_of(tmp_path, skill={name: [] for name in POOLED})):
        assert "unverified" in sentences.trust(study)


@pytest.mark.parametrize(
    ("without", "p_value", "said"),
    [
        (0.02, 0.01, "+10.0% with them and +2.0% without, a clear gain"),
        (0.02, 0.3, "which may be chance"),
        (0.02, np.nan, "which may be chance"),
        (0.2, 0.01, "a clear loss"),
    ],
)
def test_the_climate_models_get_no_credit_for_chance(tmp_path, without, p_value, said):
    own = pd.DataFrame({"lead": [1, 2, 3], "crpss": [0.1, 0.06, 0.04], **POOLED})
    other = own.assign(model="statistical", crpss=[without, 0.02, 0.02])
    tests = own.assign(against="statistical", p_value=p_value)
    tests = pd.concat([tests.assign(against="climatology", p_value=0), tests])
    study = study_of(tmp_path, skill=pd.concat([own, other]), skill_tests=tests)
    sentence = sentences.models_sentence(sentences.models_add(study))
    assert said in sentence and "by +3.0% on average" in sentence


def test_cells_without_skill_point_to_zones_that_have_it():
    def outlook(*verdicts):
        skill = xr.DataArray(list(verdicts), dims=("period", "place"))
        return xr.Dataset({"skill": skill, "has_skill": skill == BETTER})

    unknown = "not measured: no hindcast at this lead"
    cells = outlook([BETTER, WORSE, SEASONAL], [SEASONAL] * 3, [SEASONAL] * 3, [unknown] * 3)
    zones = outlook([BETTER], [BETTER], [SEASONAL], [unknown])
    said = sentences.skill_headlines(cells, zones, "cell", ["But."] * 4)
    endings = [
        "1 of the 3 cells. But.",
        "zones, but not in any one cell. But.",
        "range.",
        "measured.",
    ]
    assert [text[-len(end) :] for text, end in zip(said, endings, strict=True)] == endings


def test_a_time_of_year_without_the_years_skill_gets_a_caution(tmp_path):
    yearly = {"lead": [1, 2], "crpss_seasonal": 0.15, **POOLED}
    # No skill; less, but some; too noisy to tell.
    seasons = {"season": ["DJF", "MAM", "JJA"], "crpss_seasonal_low": [-0.05, 0.02, -0.1]}
    seasons |= {"crpss_seasonal_high": [0.05, 0.1, 0.3], "crpss_seasonal": 0, "lead": 1, **POOLED}
    study = study_of(tmp_path, skill=yearly, skill_by_season=seasons)

    def cautions(month):
        axes = {"start": [month, month + 1], "length": [1, 1], "kind": ["Months"] * 2}
        return sentences.off_season(study, xr.Dataset({k: ("period", v) for k, v in axes.items()}))

    january, february = cautions(12 * 2021)
    assert "December to February" in january and february == ""
    assert cautions(12 * 2021 + 3) == cautions(12 * 2021 + 6) == ["", ""]


@pytest.mark.parametrize(
    ("count", "total", "said"),
    [(2, 2, "both"), (3, 7, "3 of the 7"), (1, 900, "under 1%"), (899, 900, "over 99%")],
)
def test_a_share_is_never_rounded_to_none_or_all(count, total, said):
    assert sentences.share(count, total, "cell").startswith(said)


def test_the_track_record_counts_a_revised_outlook_once():
    columns = ["issue", "revision", "month", "observed", "inside90", "crps", "rps"]
    rows = [
        ["2020-01", 1, "2020-01", 50, False, 99, 0.9],
        ["2020-01", 2, "2020-01", 50, True, 10, 0.2],
        ["2020-02", 1, "2020-02", 70, False, 30, 0.4],
        ["2020-03", 1, "2020-03", np.nan, None, np.nan, np.nan],
    ]
    record = summaries.checked(pd.DataFrame(rows, columns=columns).assign(lead=1, rps_usual=0.4))
    assert list(record.month) == ["2020-02", "2020-01"]
    scores = summaries.record_by_lead(record)[["forecasts", "coverage90", "crps", "rpss_usual"]]
    np.testing.assert_allclose(scores, [[2, 0.5, 20, 0.25]])
    assert "2 filed forecasts of 2 months" in sentences.track_record(record)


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
