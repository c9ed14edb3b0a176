"""The SLURM profile on a real node. Run it under .ci/with-slurm."""

import re
import signal
import subprocess
import time

from shared_data import ROOT
from studies import (
    assert_same_files,
    call,
    jobs_run,
    snakemake_command,
    synthetic_rain,
    write_config,
)

PROFILE = ["--profile", ROOT / "workflow" / "profiles" / "slurm"]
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
    cluster, log = run("cluster", *PROFILE)
    assert len(re.findall("submitted with SLURM jobid", log)) > 20
    assert_same_files(cluster, local, "*.csv", "fits/*.json", "report.html")


TWO_JOBS = """
from ktarma.pipeline.snakemake.cluster import notice_purged_jobs

notice_purged_jobs()

rule all:
    input: "good", "bad"
rule good:
    output: "good"
    shell: "until [ -e go ]; do sleep 1; done; touch good"
rule bad:
    output: "bad"
    shell: "until [ -e go ]; do sleep 1; done; false"
"""


def test_jobs_that_slurm_has_purged_are_judged_by_their_files(tmp_path):
    def wait_until_listed(count):
        deadline = time.monotonic() + 300
        command = ["squeue", "--noheader", "--states=all", f"--name={run}"]
        while len(call(command, tmp_path).splitlines()) != count:
            assert time.monotonic() < deadline
            time.sleep(1)

    (tmp_path / "Snakefile").write_text(TWO_JOBS)
    options = ["--keep-going", "--latency-wait", "1"]
    command = snakemake_command(*map(str, PROFILE), *options, root=tmp_path)
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            run = next(line for line in process.stderr if "SLURM run ID" in line).split()[-1]
            wait_until_listed(2)
            # It sleeps through the jobs' end and their purge, as in one of its long pauses.
            process.send_signal(signal.SIGSTOP)
            (tmp_path / "go").touch()
            wait_until_listed(0)
            process.send_signal(signal.SIGCONT)
            log = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 1 and log.count("SLURM has purged job") == 2
    assert jobs_run(log) == {"good": 1} and "MissingOutputException in rule bad" in log
