"""Where Snakemake's own ways would lose a request or a job on a cluster."""

import os
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Callable
from functools import cache
from typing import Any

import yaml

from ktarma.core.paths import ROOT
from ktarma.pipeline.messages import ERROR_MARK, MARK
from ktarma.pipeline.snakemake.patches import find, misfit, require, wrap

_PLUGIN = "snakemake_executor_plugin_slurm"
_EXECUTOR = f"{_PLUGIN}:Executor"
_LONGEST_PAUSE = 30  # seconds between two questions to SLURM
_LONGEST_SILENCE = 3600  # seconds without an answer, after which the run gives up
_FILTERS = ("SQUEUE_", "SCANCEL_")  # in the environment, they hide jobs from these commands
_Method = Callable[..., Any]


def keep_default_requests(defaults: Any) -> None:
    """Put back what `--default-resources` leaves out, since it replaces the profile's list."""
    if defaults is None:
        return
    text = (ROOT / "workflow" / "profiles" / "slurm" / "profile.yaml").read_text(encoding="utf-8")
    target, ours = "snakemake.resources:Resources", yaml.safe_load(text)["default-resources"]
    try:
        builtin = find(target).default("full")
        for name, value in find(target).from_mapping(ours).items():
            if defaults.get(name).raw == builtin.get(name).raw:
                defaults[name] = value
    except (AttributeError, TypeError):
        misfit(target)


@cache
def notice_purged_jobs() -> None:
    """Have the SLURM executor, if this run uses it, see the end of every job."""
    if _PLUGIN in sys.modules:  # loaded if it is installed
        wrap(f"{_EXECUTOR}.__init__", _start)


def _start(executor: Any, original: _Method, workflow: Any, *more: Any, **options: Any) -> None:
    require(f"{_PLUGIN}:ExecutorSettings", "array_jobs", "init_seconds_before_status_checks")
    require(_EXECUTOR, "next_seconds_between_status_checks")
    if workflow.executor_settings.array_jobs:
        _say(f"{MARK}--slurm-array-jobs can lose jobs, so it is ignored; use batch_fits instead.")
        workflow.executor_settings.array_jobs = None
    for name in os.environ.keys() - _unfiltered().keys():
        del os.environ[name]
    os.environ["SQUEUE_ALL"] = "1"  # hidden partitions too
    watch = _Watch()
    wrap(f"{_EXECUTOR}.check_active_jobs", watch.check_active_jobs)
    wrap(f"{_EXECUTOR}.report_job_success", watch.report)
    wrap(f"{_EXECUTOR}.report_job_error", watch.report)
    original(executor, workflow, *more, **options)
    if not hasattr(executor, "run_uuid"):
        misfit(f"{_EXECUTOR}.run_uuid")


class _Watch:
    """The executor forgets its jobs if a poll fails, and waits for those that SLURM has purged.

    SLURM lists a job for MinJobAge after its end, and the executor's pauses grow to 180 s.
    """

    def __init__(self) -> None:
        self._reported: list[Any] = []
        self._silent_since: float | None = None

    def report(self, executor: Any, original: _Method, job: Any, *more: Any, **named: Any) -> None:
        self._reported.append(job)
        original(executor, job, *more, **named)

    async def check_active_jobs(
        self, executor: Any, original: _Method, jobs: list[Any]
    ) -> AsyncIterator[Any]:
        self._reported = []
        seen = [job async for job in original(executor, jobs)]
        ended = set(map(id, self._reported))
        active = [job for job in jobs if id(job) not in ended]
        listed = _listed(executor.run_uuid) if active else []
        if self._gives_up(answered=bool(seen) or listed is not None):
            for job in active:
                executor.report_job_error(job, msg="SLURM does not answer. ")
            return
        for job in active:
            if listed is None or job.external_jobid in listed or _elsewhere(job):
                yield job
                continue
            _say(f"{MARK}SLURM has purged job {job.external_jobid}; it is judged by its files.")
            executor.report_job_success(job)  # Snakemake fails it if an output is missing
        pause = executor.next_seconds_between_status_checks
        asked = executor.workflow.executor_settings.init_seconds_before_status_checks
        executor.next_seconds_between_status_checks = min(pause, max(asked, _LONGEST_PAUSE))

    def _gives_up(self, answered: bool) -> bool:
        minutes = _LONGEST_SILENCE // 60
        if answered:
            self._silent_since = None
        elif self._silent_since is None:
            self._silent_since = time.monotonic()
            _say(f"{MARK}SLURM does not answer; the run keeps asking for {minutes} minutes.")
        elif time.monotonic() - self._silent_since > _LONGEST_SILENCE:
            _say(f"{ERROR_MARK}SLURM has not answered for {minutes} minutes; run again later.")
            return True
        return False


def cancel_jobs(run: str) -> None:
    """By the run's name, since the executor misses the jobs that it is polling or submitting."""
    if _ask(["scancel", f"--name={run}"], seconds=3) is None:
        _say(f"{MARK}SLURM does not answer; cancel the run's jobs with `scancel --name={run}`.")


def _listed(run: str) -> list[str] | None:
    """The numbers of the run's jobs, or None if SLURM does not answer."""
    command = ["squeue", "--all", "--states=all", "--noheader", "--format=%F", f"--name={run}"]
    return _ask(command, seconds=60)


def _ask(command: list[str], seconds: float) -> list[str] | None:
    try:
        return subprocess.check_output(
            command, text=True, stderr=subprocess.DEVNULL, timeout=seconds, env=_unfiltered()
        ).split()
    except (OSError, subprocess.SubprocessError):
        return None


def _unfiltered() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith(_FILTERS)}


def _elsewhere(job: Any) -> bool:
    """On another cluster, whose jobs this one never lists."""
    return any(job.job.resources.get(name) for name in ("cluster", "clusters", "slurm_cluster"))


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
