"""The command, installed in clean environments from a wheel and from a git URL."""

import os
import shutil
import sys

import pandas as pd
import pytest
from shared_data import ROOT
from standins import ErsstServer
from studies import call, examples, synthetic_rain

from ktarma import __version__


def repository_of_this_tree(folder):
    """So that uncommitted changes are tried too, whatever kind of checkout this is."""
    shutil.copytree(ROOT, folder, symlinks=True, ignore=shutil.ignore_patterns(".*", "results"))
    git = ["git", "-c", "user.name=ktarma", "-c", "user.email="]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Snapshot"]):
        call([*git, *arguments], folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_ktarma_issues_an_outlook(tmp_path, source):
    call([sys.executable, "-m", "venv", "clean"], tmp_path)
    pip, ktarma = (tmp_path / "clean" / "bin" / name for name in ("pip", "ktarma"))
    if source == "git":
        package = f"git+file://{repository_of_this_tree(tmp_path / 'repository')}"
    else:
        call([pip, "wheel", "--no-deps", ROOT], tmp_path)
        (package,) = tmp_path.glob("*.whl")
    call([pip, "install", "--constraint", ROOT / "requirements.lock", package], tmp_path)

    assert __version__ in call([ktarma, "--version"], tmp_path)
    call([ktarma, "init", "mine"], tmp_path)
    folder = tmp_path / "mine"
    assert "results/example/report.html" in call([ktarma, "run", "--dry-run"], folder)

    path = os.pathsep.join([str(ktarma.parent), os.environ["PATH"]])
    if source == "wheel":
        said = call(["sh", "-ec", "".join(examples("docs/tutorial.md", "sh"))], folder, PATH=path)
        assert said.endswith("The report is results/rain/report.html\n")
        return
    headings = examples("README.md", "csv")[0].split()[0].split(",")
    rain = synthetic_rain(["Here"], years=25, start="2001-01")[["date", "rain_mm"]]
    rain.to_csv(folder / "rain.csv", header=headings, index=False)
    assert "median" in call([ktarma, "fit", "rain.csv"], folder)
    command = next(
        line for line in examples("README.md", "sh")[0].splitlines() if "outlook" in line
    )
    with ErsstServer() as server:
        said = call(["sh", "-ec", command], folder, PATH=path, **server.environment(tmp_path))
    assert said.endswith("results/rain/report.html\n")
    outlook = pd.read_csv(
        folder / "rain_outlook" / "results" / "rain" / "outlook.csv", index_col="month"
    )
    assert outlook.q50["2026-07"] > 5 * outlook.q50["2026-01"]  # 11 times, in truth
    assert outlook.crpss.notna().all() and outlook.basis.str.contains("ocean").all()
