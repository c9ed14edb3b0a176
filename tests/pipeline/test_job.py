import logging
from pathlib import Path
from types import SimpleNamespace

import pytest

from ktarma.pipeline.snakemake.job import arguments_for, run


@pytest.fixture(autouse=True)
def logger_as_it_was(monkeypatch):
    monkeypatch.setattr(logging.getLogger("ktarma"), "handlers", [])


def job(log):
    nothing = dict.fromkeys(("wildcards", "params", "input", "output"), SimpleNamespace(items=list))
    return SimpleNamespace(**nothing, log=[str(log)], rule="verify")


def last_words(capsys, log, function):
    with pytest.raises(SystemExit, match="1"):
        run(job(log), function)
    (line,) = capsys.readouterr().err.splitlines()
    return line.removeprefix("ktarma: error: ")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_under_the_log_or_under_a_library(tmp_path, capsys):
    said = last_words(capsys, "/dev/full", lambda: None)
    assert said == "/dev/full cannot be written: No space left on device."
    said = last_words(capsys, tmp_path / "log", lambda: Path("/dev/full").write_text("text"))
    assert said == "A file of the rule verify cannot be written: No space left on device."
    assert said in (tmp_path / "log").read_text()


def test_a_fault_of_our_own_keeps_its_traceback(tmp_path):
    with pytest.raises(ZeroDivisionError):
        run(job(tmp_path / "log"), lambda: 1 / 0)
    assert "Traceback" in (tmp_path / "log").read_text()


def test_an_argument_that_a_job_does_not_take_is_not_dropped():
    with pytest.raises(TypeError, match="stray"):
        arguments_for(lambda *, series: None, {"series": "a", "stray": "b"}, {})
