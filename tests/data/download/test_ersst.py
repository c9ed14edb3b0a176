import numpy as np
import pytest
from standins import ErsstServer

from ktarma.core.errors import InputError
from ktarma.core.files import read_json
from ktarma.data.download.ersst import ersst
from ktarma.data.download.receipts import download, refresh
from ktarma.data.ocean import LAT, LON
from ktarma.pipeline.config.settings import load_settings
from ktarma.pipeline.jobs.ocean import store_ocean
from ktarma.pipeline.pieces import load_ocean
from ktarma.pipeline.plan import Plan
from ktarma.report.provenance import record_provenance

FEBRUARY = 12 * 2026 + 1


@pytest.fixture
def server(tmp_path, monkeypatch, pauses):
    with ErsstServer() as server:
        for name, value in server.environment(tmp_path / "cache").items():
            monkeypatch.setenv(name, value)
        yield server


def asked(server):
    names = [request.path.rpartition("/")[2] for request in server.requests]
    server.requests.clear()
    return [name.removeprefix("ersst.v6.").removesuffix(".nc") for name in names]


def assert_as_served(ocean, server):
    """The box at 0°N, 200°E lies within one of the server's cells."""
    served = [server.values(month)[4, 25] for month in range(12 * 1948, server.last_month + 1)]
    assert ocean.first == 12 * 1948
    assert ocean.values[:, LAT == 0, LON == 200].ravel() == pytest.approx(served, abs=1e-3)


def test_a_first_fetch_takes_the_whole_record_and_a_second_nothing(server, tmp_path):
    server.psl_delay = 1
    assert_as_served(ersst(), server)
    assert asked(server) == ["sst.mnmean", "202511", "202512", "202601", "202602"]
    assert_as_served(ersst(), server)
    assert asked(server) == []
    assert (tmp_path / "cache" / "ktarma" / "manifest.json").is_file()


def test_an_update_takes_the_new_month_and_the_revised_ones(server, set_today):
    ersst()
    asked(server)
    set_today("2026-04-02")
    assert (ersst().last, asked(server)) == (FEBRUARY, [])
    set_today("2026-04-03")
    assert (ersst(last_month=FEBRUARY).last, asked(server)) == (FEBRUARY, [])
    assert ersst().last == FEBRUARY  # NOAA is late, and is asked once a day
    assert asked(server) == ["202512", "202601", "202602", "202603"]
    assert (ersst().last, asked(server)) == (FEBRUARY, [])
    set_today("2026-04-04")
    server.last_month += 1
    server.revise(FEBRUARY - 1, FEBRUARY)
    assert_as_served(ersst(), server)
    assert "sst.mnmean" not in asked(server)


def test_rewritten_years_are_fetched_again(server, set_today):
    ersst()
    set_today("2026-04-04")
    server.last_month += 1
    server.revise(*range(12 * 2016, FEBRUARY + 1))
    assert_as_served(ersst(), server)


@pytest.mark.parametrize("down", ["psl", "ncei"])
def test_either_server_gives_a_first_copy(server, set_today, down):
    set_today("1950-03-10")
    server.last_month = 12 * 1950 + 1
    server.fail(503, when=down, times=9)
    assert_as_served(ersst(), server)


@pytest.mark.parametrize("fault", [503, 404, "html", "cut", "zeros", "reset"])
def test_an_outage_leaves_the_stored_ocean_and_says_its_age(server, set_today, fault):
    before = ersst()
    set_today("2026-04-09")
    server.revise(FEBRUARY)
    server.go_down(fault)
    after = ersst()
    np.testing.assert_array_equal(after.values, before.values)
    assert "30 days old" in after.notes[0].finding and "2026-02" in after.notes[0].action


@pytest.mark.parametrize("fault", ["drop", "cut"])
def test_with_neither_store_nor_server_it_fails_at_once(server, pauses, fault):
    server.go_down(fault)
    with pytest.raises(InputError, match="ERSST v6 could not be fetched"):
        ersst()
    assert sum(pauses) <= 1


def test_two_studies_at_once_fetch_it_once(server, start, monkeypatch, tmp_path):
    code = "from ktarma.data.download.ersst import ersst\nersst()"
    assert [process.wait() for process in [start(code), start(code)]] == [0, 0]
    assert asked(server).count("sst.mnmean") == 1


def test_auto_goes_on_without_the_ocean_until_an_update_finds_it(server, tmp_path):
    settings = load_settings({"sst": "auto", "downloads": {"folder": str(tmp_path / "store")}})
    plan = Plan(settings)
    receipt, order = str(tmp_path / "receipt.json"), plan.orders[plan.ocean.receipt]

    def stored():
        store_ocean(raw=[receipt], request=plan.ocean.request, ocean=tmp_path / "ocean.npz")
        record_provenance(receipts=[receipt], settings=settings, provenance=tmp_path / "p.json")
        credits = " ".join(read_json(tmp_path / "p.json")["citations"])
        return load_ocean(tmp_path / "ocean.npz"), "ERSST" in credits

    server.go_down()
    (sentence,) = download(receipt, order)
    assert "goes on without it" in sentence and stored() == (None, False)
    with pytest.raises(InputError, match="HTTP 503"):
        download(receipt, order | {"optional": False})
    server.recover()
    assert refresh([(receipt, order)]) == []
    ocean, credited = stored()
    assert_as_served(ocean, server)
    assert credited
    first = read_json(receipt)
    refresh([(receipt, order)])
    assert read_json(receipt) == first
