from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from standins import cds as cds_module
from standins.c3s import C3sServer
from standins.runs_data import assert_true, month

from ktarma.core.errors import InputError
from ktarma.data.download import c3s, receipts
from ktarma.data.download.faults import Outage
from ktarma.data.field import Cells
from ktarma.data.forecasts.reading import read_runs

JANUARY, MARCH = month("2026-01"), month("2026-03")  # today is the 10th of March
CELLS = Cells.at(np.array([30.25, 31.75]), np.array([77.25, 78.5]))
ORDER = {"model": "ecmwf", "area": [31.75, 77.25, 30.25, 78.5], "last_month": MARCH + 12}


@pytest.fixture
def cds():
    with C3sServer() as server:
        yield server


@pytest.fixture
def fetch(options):
    return lambda first=JANUARY, **more: c3s.fetch_runs(
        **ORDER | {"system": None, "first_month": first, "options": options} | more
    )


def assert_runs(records, starts):
    runs = read_runs([Path(r.path) for r in records], variable=None, units=None, cells=CELLS)
    assert_true(runs, starts, range(6))
    assert (np.count_nonzero(runs.weights(CELLS), axis=1) > 1).all()


def test_a_whole_record_takes_three_requests(fetch, cds):
    held = [month(text) for text in ("1981-01", "2016-12", "2017-01", "2025-06", "2026-03")]
    cds.systems["ecmwf", "51"] = held
    records = fetch(month("1958-01"))
    assert_runs(records, held)
    assert [(job[0], job[-1]) for job in cds.asked()] == [
        (month("1981-01"), month("2016-12")),
        (month("2017-01"), month("2025-12")),
        (JANUARY, MARCH),
    ]
    assert cds.jobs[0].inputs["area"] == [34, 75, 28, 81]
    cds.requests.clear()
    assert fetch(month("1958-01")) == records
    assert fetch(month("2000-01"), system=51, last_month=month("2020-01")) == records[1:3]
    assert not cds.requests


def test_a_refresh_asks_only_for_the_new_run(fetch, cds, set_today):
    before = fetch()
    for day, requests in [("2026-04-05", []), ("2026-04-06", [[MARCH + 1]])]:  # not out yet
        set_today(day)
        assert fetch(refresh=True) == before
        assert cds.asked()[1:] == requests
    cds.last_start += 1
    after = fetch(refresh=True)
    assert after[:-1] == before
    assert_runs(after, range(JANUARY, MARCH + 2))
    assert fetch(refresh=True) == after
    assert cds.asked()[1:] == [[MARCH + 1]] * 2


def test_a_young_lagged_system_gains_hindcasts_with_its_forecasts(fetch, cds, set_today):
    held = cds.systems["ukmo", "610"] = [month("2016-03"), MARCH]
    cds.zipped = True
    assert_runs(fetch(month("2016-01"), model="UKMO"), held)
    set_today("2026-04-10")
    cds.last_start, earlier = MARCH + 1, len(cds.jobs)
    held += [month("2016-04"), month("2024-04"), MARCH + 1]
    assert_runs(fetch(month("2016-01"), model="ukmo", refresh=True), held)
    aprils = [month(f"{year}-04") for year in range(2016, 2026)]
    assert cds.asked()[earlier:] == [[JANUARY, JANUARY + 1, MARCH + 1], aprils[:1], aprils[1:]]
    assert {job.inputs["system"] for job in cds.jobs} == {"610"}


def test_systems_are_kept_apart_and_a_retired_one_is_reported(fetch, cds, caplog):
    cds.systems["ecmwf", "5"] = [month("2025-10")]
    fetch()
    assert_runs(fetch(month("2025-01"), system="5"), [month("2025-10")])
    assert "no run after 2025-10" in caplog.text


def test_requests_are_split_over_the_cost_limit(fetch, cds):
    cds.most_starts = 12
    cds.systems["ecmwf", "51"] = held = [month("2013-05"), month("2016-07")]
    assert_runs(fetch(month("2013-01"), last_month=month("2016-12")), held)
    assert list(map(len, cds.asked())) == [12] * 4


def test_a_large_area_is_asked_for_in_parts(fetch, cds, monkeypatch):
    monkeypatch.setattr(c3s, "MOST_VALUES", 20_000)
    assert_runs(fetch(), range(JANUARY, MARCH + 1))
    assert cds.asked() == [[JANUARY], [JANUARY + 1], [MARCH]]


def test_a_rerun_returns_to_the_queued_job(fetch, cds, options):
    cds.outcomes = ["queued"]
    with pytest.raises(Outage, match="had not finished") as caught:
        fetch(options=replace(options, cds_deadline_hours=1e-5))
    assert caught.value.copy is None
    cds.release()
    assert_runs(fetch(), range(JANUARY, MARCH + 1))
    assert len(cds.jobs) == 1


def test_passing_faults_are_retried(fetch, cds):
    cds.outcomes = ["rejected"]
    cds.fail(502, when="/jobs/job-1")
    cds.fail("short", when="GET /assets")
    assert_runs(fetch(), range(JANUARY, MARCH + 1))


def test_a_failed_job_or_a_bad_reply_is_not_taken_for_missing_runs(fetch, cds, monkeypatch):
    monkeypatch.setitem(cds_module.REASONS, "failed", "The tape library is down")
    cds.outcomes = ["failed"]
    year = {"first": month("2016-12"), "last_month": month("2016-12")}
    with pytest.raises(Outage, match="tape library"):
        fetch(**year)
    cds.spoil = lambda reply: reply.isel(forecast_reference_time=0, drop=True)
    with pytest.raises(Outage, match="the reply does not say when its run started"):
        fetch(**year)
    cds.spoil = lambda reply: reply
    assert_runs(fetch(**year), [month("2016-12")])


def test_an_update_goes_on_with_the_stored_runs(cds, options, tmp_path, set_today):
    receipt = tmp_path / "receipt.json"
    order = ORDER | {"source": "c3s", "first_month": JANUARY, "options": asdict(options)}
    receipts.download(receipt, order)
    set_today("2026-04-10")
    cds.go_down()
    (sentence,) = receipts.refresh([(receipt, order)])
    assert "ecmwf system 51 could not be updated" in sentence
    assert len(receipts.files_on_receipts([receipt])) == 3


def test_mistakes_are_named(fetch, cds):
    for wrong, cause in [
        ({"model": "seas5"}, "no centre 'seas5'"),
        ({"system": "SEAS5"}, "is a number"),
        ({"system": "52"}, "no runs of C3S's ecmwf system 52"),
    ]:
        with pytest.raises(InputError, match=cause):
            fetch(**wrong)
    cds.outcomes = ["licence"]
    with pytest.raises(InputError, match="licence of seasonal-monthly-single-levels"):
        fetch()
