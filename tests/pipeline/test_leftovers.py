import os

from ktarma.pipeline.config.settings import load_settings
from ktarma.pipeline.leftovers import set_aside_leftovers
from ktarma.pipeline.results import Results

KEPT = {"fits/zone1_rho0.50.json", "selected/zone1_karma.json", "scenario.csv", "notes.txt"}
STALE = {"fits/zone2_rho0.50.json", "fits/zone1_rho0.70.json", "skill_tests.csv", "cells.csv"}
STALE |= {"outlook_season_totals.csv"}
KEPT |= {"skill_cells.csv"}


def test_results_of_earlier_settings_are_moved_and_not_lost(tmp_path):
    for name in KEPT | STALE:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
        os.utime(tmp_path / name, (1e9, 1e9))
    (tmp_path / "zones.csv").write_text("cell,zone\na,1\n")
    settings = load_settings({"backtest": {"years": 0}})
    settings["outlook"]["scenario"] = "wet.csv"
    assert set_aside_leftovers(str(tmp_path), ["0.50"], Results(settings)) == len(STALE)
    assert all((tmp_path / name).exists() for name in KEPT)
    assert all((tmp_path / "superseded" / name).read_text() == name for name in STALE)
    assert not any((tmp_path / name).exists() for name in STALE)
