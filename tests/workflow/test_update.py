"""`ktarma update` on CHIRPS for an outline, and on a model that is fetched for stations."""

import json
import time
from datetime import date
from types import SimpleNamespace

import pandas as pd
import pytest
from standins import ChirpsServer
from standins.nmme import NmmeServer
from standins.runs_data import assert_true
from studies import KTARMA, call, jobs_run, synthetic_rain, write_config

from ktarma.core.files import read_json
from ktarma.pipeline.pieces import load_runs

pytestmark = pytest.mark.xdist_group("update")

JANUARY = 12 * 2026
# It holds the centres of three of CHIRPS's cells.
TRIANGLE = [[36.5, 0.0], [36.61, 0.0], [36.5, 0.11], [36.5, 0.0]]
QUICK = {"attempts": 2, "backoff_seconds": 0.01}


def updater(folder, server, *targets):
    def update(day, *arguments, status=0, **variables):
        server.set_today(date.fromisoformat(day))
        command = [*KTARMA, "update", *targets, "--verbose", "--cores", "2", *arguments]
        return call(command, folder, status, KTARMA_TODAY=day, no_proxy="127.0.0.1", **variables)

    return update


def test_chirps_for_an_outline(tmp_path):
    outline = {"type": "Polygon", "coordinates": [TRIANGLE]}
    (tmp_path / "farm.geojson").write_text(json.dumps(outline))
    results = tmp_path / "results" / "farm"
    with ChirpsServer(clock=None) as chirps:
        settings = {
            "name": "farm",
            "paper": False,
            "period": {"start": "2023-01"},
            "rainfall": {"source": "chirps"},
            "region": "farm.geojson",
            "zones": {"count": 1},
            "downloads": QUICK | {"chirps_url": chirps.url},
        }
        write_config(tmp_path, settings)
        targets = (f"results/farm/{name}" for name in ("series.csv", "provenance.json"))
        update = updater(tmp_path, chirps, *targets)

        def served(month, final=True):
            square = chirps.values(month, [0.025, 0.075], [36.525, 36.575], final)
            return pytest.approx((square.sum() - square[1, 1]) / 3, rel=1e-5)

        def state():
            rain = pd.read_csv(results / "series.csv").set_index("month").rain_mm
            quality = pd.read_csv(results / "data_quality.csv")
            early = quality.months[quality.finding == "provisional"].tolist()
            stale = read_json(results / "provenance.json")["stale"]
            return SimpleNamespace(rain=rain, provisional=early, stale=stale)

        update("2026-02-05", KTARMA_UNPACED_LOOPBACK="1")
        assert state().rain["2026-01"] == served(JANUARY, final=False)
        assert state().provisional == ["2026-01"]

        chirps.clock = time.monotonic  # From here on, two requests in a second fail the test.
        chirps.go_down()
        log = update("2026-02-16", "--exit-code", status=3)
        [sentence] = state().stale
        assert "copy of 2026-02-05, 11 days old" in sentence and sentence in log
        assert sentence in (results / "logs" / "refresh.log").read_text()
        assert jobs_run(log) == {"provenance": 1}

        chirps.recover()
        log = update("2026-02-17")
        assert log.count("Building DAG of jobs") == jobs_run(log)["grid"] == 1
        assert state().rain["2026-01"] == served(JANUARY)
        assert state().provisional == state().stale == []

        chirps.revise(2026)
        assert "dry run fetches nothing" in update("2026-02-18", "--refetch", "2026", "--dry-run")
        update("2026-02-18", "--refetch", "2026")
        assert state().rain["2026-01"] == served(JANUARY)


def test_a_model_is_fetched_around_the_stations(tmp_path):
    synthetic_rain(["a", "b"], 4, start="2022-01").to_csv(tmp_path / "rain.csv", index=False)
    runs = "results/hills/work/runs/0.npz"
    with NmmeServer(first_year=2025) as nmme:
        settings = {
            "name": "hills",
            "paper": False,
            "rainfall": {"source": "file", "path": "rain.csv", "variable": "rain_mm"},
            "forecasts": [{"source": "nmme", "model": "CFSv2"}],
            "downloads": QUICK | {"nmme_url": nmme.url},
        }
        write_config(tmp_path, settings)
        update = updater(tmp_path, nmme, runs)
        update("2026-01-05")
        nmme.requests.clear()
        assert jobs_run(update("2026-01-09")) == {"runs": 1}
        assert nmme.files_sent() == [JANUARY]
        assert_true(load_runs(tmp_path / runs), range(JANUARY - 12, JANUARY + 1), range(9))
