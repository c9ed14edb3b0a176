from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from standins.nmme import NmmeServer
from standins.runs_data import assert_true, month

from ktarma.core.errors import InputError
from ktarma.data.download import receipts
from ktarma.data.download.faults import Outage
from ktarma.data.download.nmme import fetch_runs
from ktarma.data.field import Cells
from ktarma.data.forecasts import fields
from ktarma.data.forecasts.reading import read_runs

MARCH = month("2026-03")  # today is the 10th
CELLS = Cells.at(np.array([30.25, 31.75]), np.array([77.25, 78.5]))
ORDER = {"model": "CFSv2", "area": [31.75, 77.25, 30.25, 78.5], "last_month": MARCH + 12}


@pytest.fixture
def nmme():
    with NmmeServer(first_year=2024) as server:
        yield server


@pytest.fixture
def options(options, nmme):
    return replace(options, nmme_url=nmme.url)


@pytest.fixture
def fetch(options):
    return lambda first=MARCH - 3, **more: fetch_runs(
        **ORDER | {"first_month": first, "options": options} | more
    )


def starts(records):
    return [month(Path(record.path).stem) for record in records]


def test_every_start_is_kept_for_the_area_and_its_field_alone(fetch, nmme, folder):
    records = fetch(month("2024-12"))  # from before the oldest folder
    wanted = list(range(month("2024-12"), MARCH + 1))
    runs = read_runs([Path(r.path) for r in records], variable=None, units=None, cells=CELLS)
    assert_true(runs, wanted, range(9))
    assert np.allclose(runs.weights(CELLS).sum(axis=1), 1)
    assert nmme.files_sent() == wanted
    assert runs.field.points.lat.min() == 11.5
    assert xr.load_dataset(records[0].path).lat.min() == 30 - 20 - 2  # of 3°N, as sent
    assert not list(folder.glob(".partial/*"))
    nmme.requests.clear()
    assert fetch(month("2024-12")) == records
    assert fetch(model="cfsv2", last_month=MARCH - 1) == records[-4:-1]
    assert not nmme.requests


def test_runs_that_were_stored_without_a_wide_field_still_serve(fetch, nmme, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(fields, "MARGIN", 0)
        narrow = fetch(last_month=MARCH - 1)
    records = fetch(refresh=True)
    assert records[:-1] == narrow and nmme.files_sent() == starts(records)
    runs = read_runs([Path(r.path) for r in records], variable=None, units=None, cells=CELLS)
    assert_true(runs.field, starts(records), range(9))
    assert len(runs.field.points) == 7 * 7


def test_a_refresh_fetches_only_the_new_run_and_drops_none(fetch, nmme, set_today):
    before = fetch()
    set_today("2026-04-03")
    assert fetch(refresh=True) == before
    set_today("2026-04-10")
    nmme.last_month, nmme.folders = MARCH + 1, 1
    after = fetch(refresh=True)
    assert (after[:-1], starts(after)[-1]) == (before, MARCH + 1)
    assert nmme.files_sent() == starts(after)


def test_a_folder_that_is_being_filled(fetch, nmme):
    nmme.unlisted = {(MARCH, MARCH), (MARCH, MARCH - 24)}
    nmme.models["CFSv2"] = [3]
    assert starts(fetch(MARCH - 24)) == [MARCH - 24, MARCH - 12]
    nmme.unlisted.clear()
    assert starts(fetch(MARCH - 24, refresh=True)) == [MARCH - 24, MARCH - 12, MARCH]


def test_missing_months_and_models(fetch, nmme, caplog):
    few = fetch(month("2025-01"), model="GEM5.2_NEMO")
    assert starts(few) == [month("2025-05"), month("2025-06"), month("2025-07")]
    assert fetch(model="NCAR_CCSM4") == []
    assert "no run of NCAR_CCSM4" in caplog.text
    with pytest.raises(InputError, match=r"no model CFS .* use one of CFSv2, CanESM5\."):
        fetch(model="CFS")
    with pytest.raises(InputError, match="not an NMME model"):
        fetch(model="../CFSv2")


def test_bad_files_are_left_out_until_they_are_mended(fetch, nmme, caplog):
    nmme.empty, nmme.broken, nmme.misdated = {MARCH - 3}, {MARCH - 2}, {MARCH}
    assert starts(fetch()) == [MARCH - 1]
    for cause in ("has no values", "damaged", "holds the run of 2026-04"):
        assert cause in caplog.text
    nmme.broken, nmme.misdated, nmme.requests = set(), set(), []
    assert starts(fetch(refresh=True)) == [MARCH - 2, MARCH - 1, MARCH]
    assert nmme.files_sent() == [MARCH - 2, MARCH]


@pytest.mark.parametrize("fault", [503, "empty", "html", "garbage", "short", "cut", "reset"])
def test_passing_faults_are_retried(fetch, nmme, fault):
    nmme.fail(fault, when="GET / ")
    nmme.fail(fault, when="mar2026ic/CFSv2/ ")
    nmme.fail(fault, when="202603")
    assert starts(fetch(MARCH)) == [MARCH]
    assert nmme.files_sent() == [MARCH, MARCH]


def test_a_stalled_file_meets_the_deadline(fetch, nmme, options):
    nmme.fail("stall", when="202603")
    with pytest.raises(Outage, match="deadline_seconds"):
        fetch(MARCH, options=replace(options, deadline_seconds=1, attempts=1))


@pytest.mark.parametrize("fault", [503, "html"])
def test_a_first_fetch_stops_at_an_outage_and_resumes(fetch, nmme, fault):
    nmme.fail(fault, when="prate.2026", times=9)
    with pytest.raises(Outage, match="run again later") as caught:
        fetch()
    assert caught.value.copy is None
    nmme.recover()
    assert starts(fetch()) == list(range(MARCH - 3, MARCH + 1))
    assert nmme.files_sent().count(MARCH - 3) == 1


def test_an_update_goes_on_with_the_stored_runs(nmme, options, tmp_path):
    receipt = tmp_path / "receipt.json"
    order = ORDER | {"source": "nmme", "first_month": MARCH - 1, "options": asdict(options)}
    assert receipts.download(receipt, order) == []
    written = receipt.stat().st_mtime_ns
    nmme.go_down()
    (sentence,) = receipts.refresh([(receipt, order)])
    assert "NMME's CFSv2 could not be updated" in sentence
    assert receipt.stat().st_mtime_ns == written
    assert len(receipts.files_on_receipts([receipt])) == 2


def test_a_lost_file_is_fetched_again_or_given_up(fetch, nmme):
    before = fetch(MARCH - 1)
    Path(before[0].path).unlink()
    Path(before[1].path).write_bytes(b"spoilt")
    nmme.folders = 1
    assert [record.sha256 for record in fetch(MARCH - 1)] == [before[1].sha256]
    nmme.requests.clear()
    assert starts(fetch(MARCH - 1)) == [MARCH]
    assert not nmme.requests


def test_a_wrong_address_is_named(fetch, nmme, options):
    with pytest.raises(Outage, match="check nmme_url"):
        fetch(options=replace(options, nmme_url=f"{nmme.url}/elsewhere"))
