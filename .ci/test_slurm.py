"""A small study through the SLURM profile. Run it under .ci/with-slurm."""

import re

from shared_data import ROOT
from studies import assert_same_files, call, snakemake_command, synthetic_rain, write_config

SETTINGS = {
    "name": "small",
    "period": {"start": "1990-01", "train_end": "2004-12", "end": "2005-12"},
    "rainfall": {"source": "file", "path": "rain.csv"},
    "covariates": [{"source": "file", "path": "rain.csv", "variable": "signal", "lag": 1}],
    "zones": {"count": "each"},
    "model": {"rho": [0.3, 0.7]},
    "backtest": {"years": 3},
}


def test_slurm_gives_the_numbers_of_a_local_run(tmp_path):
    def run(name, *options):
        folder = tmp_path / name
        folder.mkdir()
        synthetic_rain(["Here"], years=16).to_csv(folder / "rain.csv", index=False)
        write_config(folder, SETTINGS)
        log = call(snakemake_command("--configfile", "config.yaml", *options), folder)
        return folder / "results" / "small", log

    local, _ = run("local")
    cluster, log = run("cluster", "--profile", ROOT / "workflow" / "profiles" / "slurm")
    assert len(re.findall("submitted with SLURM jobid", log)) > 20
    assert_same_files(cluster, local, "*.csv", "fits/*.json", "report.html")
