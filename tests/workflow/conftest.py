import shutil
from types import SimpleNamespace

import pytest
from shared_data import ROOT
from studies import KTARMA, call, synthetic_rain, write_config

# Text that a shell, a spreadsheet, a browser or matplotlib would each like to run.
NAME = "a b;$(touch hacked)'<I>"
PLACES = ["=1+1", '<img src=x onerror="alert(1)">$\\frac{$']
SETTINGS = {
    "name": NAME,
    "period": {"start": "1990-01", "train_end": "2008-12", "end": "2009-12"},
    "rainfall": {"source": "file", "path": "rain.csv"},
    "covariates": [{"source": "file", "path": "rain.csv", "variable": "signal", "lag": 1}],
    "zones": {"count": 2},
    "model": {"rho": [0.3, 0.7], "max_order": [1, 0]},
    "backtest": {"years": 5},
    "outlook": {"exceed_mm": [20], "scenario": "wet.csv"},
    "simulation": {"replicates": 5, "sizes": [100]},
}


def write_inputs(folder):
    synthetic_rain(PLACES, years=20).to_csv(folder / "rain.csv", index=False)
    (folder / "wet.csv").write_text("month,signal\n2010-01,2\n2010-02,2\n")
    write_config(folder, SETTINGS)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """A finished study of two stations. It runs from a copy of the project, for tests to edit."""
    root, folder = tmp_path_factory.mktemp("project"), tmp_path_factory.mktemp("small")
    for part in ("src", "workflow", "config", "envs"):
        shutil.copytree(ROOT / part, root / part)
    for part in ("Snakefile", "resources/nwh_cells.csv"):
        (root / part).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / part, root / part)
    write_inputs(folder)

    def run(*arguments, status=0):
        command = [*KTARMA, "run", *arguments, "--cores", "1"]
        return call(command, folder, status, PYTHONPATH=str(root / "src"))

    return SimpleNamespace(
        root=root,
        folder=folder,
        out=f"results/{NAME}",
        results=folder / "results" / NAME,
        name=NAME,
        places=PLACES,
        write_inputs=write_inputs,
        run=run,
        log=run(),
    )
