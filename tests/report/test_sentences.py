import numpy as np
import pandas as pd
import pytest

from ktarma.report import sentences
from ktarma.report.published import beside_published
from ktarma.report.study import Study


def study_of(folder, **tables):
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    return Study([folder / f"{name}.csv" for name in tables])


@pytest.mark.parametrize(
    ("low", "over_seasonal", "said"),
    [
        ([-0.2, 0.1, 0.1], 0.1, "Do not rely on it"),
        ([-0.01, 0.1, 0.1], 0.1, "Treat it as climatology"),
        ([0.1, 0.1, 0.1], -0.1, "not clearly a fit of the seasons alone"),
        ([0.1, -0.1, 0.1], 0.1, "skill one month ahead"),
        ([0.1, 0.1, -0.1], 0.1, "skill up to 2 months ahead"),
        ([0.1, 0.1, 0.1], 0.1, "ahead was 15.0% smaller"),
        ([0.1, -0.2, -0.2], 0.1, "worse than climatology at some leads: 2, 3 months"),
        ([np.nan] * 3, 0.1, "too short"),
    ],
)
def test_trust_follows_the_issue_time_backtest(tmp_path, low, over_seasonal, said):
    skill = pd.DataFrame({"lead": [1, 2, 3], "crpss_low": low, "crpss_seasonal_low": over_seasonal})
    skill = skill.assign(zone="all", model="outlook", covariates="issue_time", years=20)
    skill = skill.assign(crpss=skill.crpss_low + 0.05, crpss_high=skill.crpss_low + 0.1)
    hindsight = skill.assign(covariates="observed", crpss_low=0.9, crpss_high=0.95)
    study = study_of(tmp_path, skill=pd.concat([hindsight, skill]).assign(coverage90=0.9))
    assert said in sentences.trust(study, "all")


def test_with_no_backtest_skill_is_called_unknown():
    assert "unknown" in sentences.trust(Study([]), "all")


def test_published_scores_stand_beside_the_zone_at_their_place(tmp_path):
    zones = {"zone": [1, 2], "lat": [30, 34], "lon": [79, 77]}
    comparison = {"zone": [1, 2, 2], "model": "ktarma", "mse": [0.1, 0.2, 0.3]}
    picks = {"rho_picked_on": ["test_months", "test_months", "training_months"]}
    table = beside_published(study_of(tmp_path, zones=zones, comparison=comparison | picks))
    ladakh = table.query("paper_zone == '3: Ladakh' and model == 'ktarma'")
    assert ladakh[["zone", "mse", "paper_mse"]].to_numpy().tolist() == [[2, 0.2, 0.001797]]
