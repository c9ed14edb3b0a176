"""The SLURM profile on a real node. Run it under .ci/with-slurm."""

import os
import re
import shutil
import signal
import time

import pytest
from shared_data import ROOT
from studies import (
    KTARMA,
    assert_same_files,
    call,
    jobs_run,
    snakemake_command,
    start,
    stop,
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
OFTEN = ["--slurm-init-seconds-before-status-checks", "2"]
# As a user's shell may have them. Each would hide the run's jobs.
FILTERS = {"SQUEUE_PARTITION": "other", "SQUEUE_USERS": "nobody", "SCANCEL_PARTITION": "other"}


def failing_squeue(folder, when):
    """The variables that put a stand-in first on the path. `$n` counts its calls."""
    (folder / "bin").mkdir()
    (script := folder / "bin" / "squeue").write_text(
        f"#!/bin/sh\ncd {folder}; echo >>calls; n=$(wc -l <calls)\n"
        f"if {when}; then echo 'slurm_load_jobs error: Socket timed out' >&2; exit 1; fi\n"
        f'exec {shutil.which("squeue")} "$@"\n'
    )
    script.chmod(0o755)
    return {"PATH": f"{script.parent}{os.pathsep}{os.environ['PATH']}"}


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.5)


def states(run):
    return call(
        ["squeue", "--noheader", "--states=all", "--format=%T", f"--name={run}"], "."
    ).split()


def run_of(process):
    return next(line for line in process.stdout if "SLURM run ID" in line).split()[-1]


def write_study(folder):
    folder.mkdir(exist_ok=True)
    synthetic_rain(["Here"], years=16).to_csv(folder / "rain.csv", index=False)
    write_config(folder, SETTINGS)
    return folder


def test_slurm_gives_the_numbers_of_a_local_run_though_squeue_fails_and_is_filtered(tmp_path):
    def run(name, *options, **variables):
        folder = write_study(tmp_path / name)
        log = call(snakemake_command("--configfile", "config.yaml", *options), folder, **variables)
        return folder / "results" / "small", log

    local, _ = run("local")
    # A poll makes five attempts, so whole polls fail again and again.
    unsteady = failing_squeue(tmp_path, "[ $((n % 24)) -ge 12 ]")
    arrays = ["--slurm-array-jobs", "all"]
    cluster, log = run("cluster", *PROFILE, *OFTEN, *arrays, **unsteady, **FILTERS)
    assert len(re.findall("submitted with SLURM jobid", log)) > 20
    assert "SLURM does not answer" in log and "SLURM has purged" not in log
    assert "--slurm-array-jobs can lose jobs" in log
    assert_same_files(cluster, local, "*.csv", "fits/*.json", "report.html")


@pytest.mark.parametrize(("number", "group"), [(signal.SIGTERM, False), (signal.SIGINT, True)])
def test_a_stop_signal_cancels_the_jobs(tmp_path, number, group):
    # They wait in the queue, so only a cancellation ends them.
    held = ["--default-resources", "slurm_extra=--begin=now+1hour"]
    command = [*KTARMA, "run", "--printshellcmds", "--profile", "slurm", *held]
    with start(command, write_study(tmp_path), **FILTERS) as process:
        run = run_of(process)
        wait_until(lambda: states(run))
        stop(process, number, group, seconds=10)
    assert process.returncode == 128 + number and set(states(run)) == {"CANCELLED"}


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


def two_jobs(folder, **variables):
    (folder / "Snakefile").write_text(TWO_JOBS)
    options = [*PROFILE, *OFTEN, "--keep-going", "--latency-wait", "1"]
    return start(snakemake_command(*options, root=folder), folder, **variables)


def log_of(process):
    try:
        return process.communicate(timeout=120)[0]
    finally:
        process.kill()


def test_jobs_that_end_while_squeue_is_down_are_seen_afterwards(tmp_path):
    (down := tmp_path / "down").touch()
    (tmp_path / "go").touch()
    with two_jobs(tmp_path, **failing_squeue(tmp_path, "[ -e down ]")) as process:
        try:
            run = run_of(process)
            assert any("SLURM does not answer" in line for line in process.stdout)
            wait_until(lambda: sorted(states(run)) == ["COMPLETED", "FAILED"])
            down.unlink()
        finally:
            log = log_of(process)
    assert process.returncode == 1 and jobs_run(log) == {"good": 1}
    assert "SLURM status is: 'FAILED'" in log


def test_jobs_that_slurm_has_purged_are_judged_by_their_files(tmp_path):
    with two_jobs(tmp_path) as process:
        try:
            run = run_of(process)
            wait_until(lambda: len(states(run)) == 2)
            # It sleeps through the jobs' end and their purge, as in one of its long pauses.
            process.send_signal(signal.SIGSTOP)
            (tmp_path / "go").touch()
            wait_until(lambda: not states(run))
            process.send_signal(signal.SIGCONT)
        finally:
            log = log_of(process)
    assert process.returncode == 1 and log.count("SLURM has purged job") == 2
    assert jobs_run(log) == {"good": 1} and "MissingOutputException in rule bad" in log
