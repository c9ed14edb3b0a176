import re
import signal
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from shared_data import ROOT
from studies import call, synthetic_rain

from ktarma import __version__
from ktarma.commands.cli import main
from ktarma.pipeline.config.settings import load_settings


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("flag", "said"), [("--help", "update"), ("--version", __version__)])
def test_help_and_version_load_no_heavy_library(flag, said):
    output = call([sys.executable, "-X", "importtime", "-m", "ktarma", flag], ".")
    assert said in output and "ktarma.commands.cli" in output
    assert not re.search("numpy|pandas|snakemake$", output, re.MULTILINE)


def test_init_writes_the_commented_file_and_never_replaces_one(tmp_path, capsys):
    written = tmp_path / "a" / "b" / "config.yaml"
    assert main(["init", "a/b"]) == 0
    assert written.read_bytes() == (ROOT / "config" / "config.yaml").read_bytes()
    written.write_text("mine")
    assert main(["init", "a/b"]) == 1
    assert "exists already" in capsys.readouterr().err and written.read_text() == "mine"


def settings_written(study, folder):
    assert main(["init", ".", "--study", study]) == 0
    return load_settings(yaml.safe_load((folder / "config.yaml").read_text()))


def test_init_writes_the_papers_study_with_the_ocean(tmp_path):
    paper = load_settings(yaml.safe_load((ROOT / "config" / "nwh.yaml").read_text()))
    assert settings_written("paper", tmp_path) == paper | {"sst": "ersst"}


def test_init_writes_a_plain_outlook_with_nothing_synthetic(tmp_path):
    (tmp_path / "rain.csv").touch()
    settings = settings_written("outlook", tmp_path)
    assert (settings["paper"], settings["sst"]) == (False, "ersst")
    assert "example" not in str(settings)


def test_the_callers_signal_handlers_are_put_back():
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    assert main(["init", "."]) == 0
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before


@pytest.mark.parametrize(
    ("text", "arguments", "named"),
    [
        ("zones: &z [*z]", [], "config.yaml, line 1"),
        ("zones: " + "[" * 5000, [], "config.yaml, line 1"),
        ("name: mine", ["--configfile", "no.yaml"], "no.yaml"),
    ],
    ids=["cycle", "deep", "missing"],
)
def test_a_configuration_that_is_endless_or_missing(text, arguments, named, tmp_path, capsys):
    (tmp_path / "config.yaml").write_text(text)
    assert main(["run", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("ktarma: error: ") and named in line


@pytest.mark.parametrize("years", ["19", "2021-2019"])
def test_refetch_takes_only_years(years, capsys):
    with pytest.raises(SystemExit, match=r"^2$"):
        main(["update", "--refetch", years])
    (line,) = capsys.readouterr().err.splitlines()
    assert f"'{years}' is not a year" in line


@pytest.mark.parametrize("name", ["rain.csv", "rain.xlsx"])
def test_fit_forecasts_the_quantiles_of_a_known_law(name, capsys):
    months = pd.period_range("1926-01", "2025-12", freq="M")
    scale = 100 * np.exp(np.cos((months.month - 7) * np.pi / 6))
    rain = scale * np.random.default_rng(0).weibull(2, len(months))
    table = pd.DataFrame({"month": months.astype(str), "rain_mm": rain})
    (table.to_csv if name.endswith("csv") else table.to_excel)(name, index=False)
    assert main(["fit", name, "--steps", "7"]) == 0
    output = capsys.readouterr().out
    july = re.search(r"^2026-07 (.*)", output, re.MULTILINE)[1].split()
    truth = 100 * np.e * np.sqrt(-np.log1p(-np.array([0.05, 0.25, 0.5, 0.75, 0.95])))
    assert list(map(float, july)) == pytest.approx(truth, rel=0.1)
    assert "Ljung" in output and "2026-08" not in output


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["no.csv"], "There is no file no.csv."),
        (["two.csv"], "choose with --column"),
        (["two.csv", "--column", "Nowhere"], "no series 'Nowhere'"),
        (["two.csv", "--column", "Here"], "it has 12 values, and at least 24"),
        (["two.csv", "--steps", "0"], "--steps must be from 1"),
    ],
)
def test_a_mistake_in_fit_gets_one_sentence(arguments, said, capsys):
    synthetic_rain(["Here", "There"], years=1).to_csv("two.csv", index=False)
    assert main(["fit", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line


def test_fit_takes_the_unit_that_it_asks_for(capsys):
    rain = synthetic_rain(["Here"], years=10, start="2001-01").set_index("date")["rain_mm"]
    rain.to_csv("mm.csv")
    (rain / 1000).rename("rain").to_csv("metres.csv")
    assert main(["fit", "metres.csv"]) == 1
    assert "set `units`" in capsys.readouterr().err
    forecasts = []
    for arguments in (["mm.csv"], ["metres.csv", "--units", "m"]):
        assert main(["fit", *arguments]) == 0
        forecasts.append(capsys.readouterr().out.partition("90% interval")[2])
    assert "2011-12" in forecasts[0] and forecasts[0] == forecasts[1]
