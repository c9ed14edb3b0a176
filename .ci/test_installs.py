"""The command, installed in clean environments from a wheel and from a git URL."""

import sys

import pandas as pd
import pytest
from shared_data import ROOT
from studies import call, readme_configuration, synthetic_rain

from ktarma import __version__


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_ktarma_issues_an_outlook(tmp_path, source):
    call([sys.executable, "-m", "venv", "clean"], tmp_path)
    pip, ktarma = (tmp_path / "clean" / "bin" / name for name in ("pip", "ktarma"))
    package = f"git+file://{ROOT}"
    if source == "wheel":
        call([pip, "wheel", "--no-deps", ROOT], tmp_path)
        (package,) = tmp_path.glob("*.whl")
    call([pip, "install", "--constraint", ROOT / "requirements.lock", package], tmp_path)

    assert __version__ in call([ktarma, "--version"], tmp_path)
    call([ktarma, "init", "mine"], tmp_path)
    folder = tmp_path / "mine"
    assert "results/example/report.html" in call([ktarma, "run", "--dry-run"], folder)

    synthetic_rain(["Here"], years=25, start="2001-01").to_csv(folder / "rain.csv", index=False)
    (folder / "config.yaml").write_text(readme_configuration())
    assert "median" in call([ktarma, "fit", "rain.csv"], folder)
    assert call([ktarma, "run"], folder).endswith("results/mine/report.html\n")
    assert len(pd.read_csv(folder / "results" / "mine" / "outlook.csv")) == 12
