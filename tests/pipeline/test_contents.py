"""A user's file is judged by its content, and is read again only once it has been touched."""

import hashlib
import os

import pytest
from studies import revise_unseen

from ktarma.pipeline import contents
from ktarma.pipeline.contents import Contents


@pytest.fixture
def made(tmp_path, monkeypatch):
    """Write files, and note that `out` was made from the first."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(contents, "_CLOCK_STEP", -1)

    def made(*names):
        for name in names:
            (tmp_path / name).write_text("1")
        study = Contents("work")
        study.record("out", study.checksums(names[:1]))
        return study

    return made


def test_only_other_bytes_are_a_revision(made, tmp_path):
    study = made("rain.csv")
    assert study.checksums(["rain.csv"]) == {"rain.csv": hashlib.sha256(b"1").hexdigest()}
    os.utime("rain.csv", (0, 2e9))
    assert study.revised("out", ["rain.csv"]) == []
    revise_unseen(tmp_path / "rain.csv", b"1", b"2")
    assert study.revised("out", ["rain.csv"]) == ["rain.csv"]
    revise_unseen(tmp_path / "rain.csv", b"2", b"1")
    assert study.revised("out", ["rain.csv"]) == []
    assert study.revised("another", ["rain.csv"]) == ["rain.csv"]


def test_a_link_that_is_turned_to_an_equally_old_file_is_a_revision(made, tmp_path):
    (link := tmp_path / "rain.csv").symlink_to("first")
    (tmp_path / "second").write_text("2")
    study = made("rain.csv")
    os.utime("second", ns=(0, link.stat().st_mtime_ns))
    link.unlink()
    link.symlink_to("second")
    assert study.revised("out", ["rain.csv"]) == ["rain.csv"]


@pytest.mark.parametrize("part", ["areas.dbf", "areas.PRJ"])
def test_a_shapefile_is_revised_with_any_of_its_parts(made, tmp_path, part):
    study = made("areas.shp", part)
    revise_unseen(tmp_path / part, b"1", b"2")
    assert study.revised("out", ["areas.shp"]) == ["areas.shp"]


def test_a_later_run_reads_no_untouched_file(made, monkeypatch):
    made("rain.csv")
    contents._shared_memo.cache_clear()
    monkeypatch.setattr(contents, "sha256", pytest.fail)
    assert Contents("work").revised("out", ["rain.csv"]) == []


def test_a_file_that_is_rewritten_within_a_tick_of_a_coarse_clock_is_seen(
    made, tmp_path, monkeypatch
):
    monkeypatch.setattr(contents, "_CLOCK_STEP", 3600)
    monkeypatch.setattr(contents, "fingerprint", lambda paths: "the same")
    study = made("rain.csv")
    (tmp_path / "rain.csv").write_text("2")
    assert study.revised("out", ["rain.csv"]) == ["rain.csv"]


def test_damaged_notes_only_cost_a_rerun(made, tmp_path):
    made("rain.csv")
    contents._shared_memo.cache_clear()
    for path in tmp_path.glob("work/**/*.json"):
        path.write_text("")
    assert Contents("work").revised("out", ["rain.csv"]) == ["rain.csv"]
