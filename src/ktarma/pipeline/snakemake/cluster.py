"""Where Snakemake's own ways would lose a request or a job on a cluster."""

import subprocess
import sys
from collections.abc import AsyncIterator
from typing import Any

import yaml
from snakemake.resources import Resources

from ktarma.core.paths import ROOT
from ktarma.pipeline.messages import MARK

_LONGEST_PAUSE = 30  # seconds between two questions to SLURM


def keep_default_requests(defaults: Resources | None) -> None:
    """Put back what `--default-resources` leaves out, since it replaces the profile's list."""
    if defaults is None:
        return
    text = (ROOT / "workflow" / "profiles" / "slurm" / "profile.yaml").read_text(encoding="utf-8")
    builtin = Resources.default("full")
    for name, value in Resources.from_mapping(yaml.safe_load(text)["default-resources"]).items():
        if defaults.get(name).raw == builtin.get(name).raw:
            defaults[name] = value


def notice_purged_jobs() -> None:
    """The executor takes a job that SLURM no longer lists for one that is still running.

    SLURM lists a job for MinJobAge after its end, and the executor's pauses grow to 180 s.
    """
    plugin = sys.modules.get("snakemake_executor_plugin_slurm")  # loaded if it is installed
    if plugin is None:
        return
    check = plugin.Executor.check_active_jobs

    async def check_active_jobs(executor: Any, jobs: list[Any]) -> AsyncIterator[Any]:
        active = [job async for job in check(executor, jobs)]
        listed = _listed(executor.run_uuid) if active else None
        for job in active:
            if listed is None or job.external_jobid.split("_")[0] in listed or _elsewhere(job):
                yield job
                continue
            executor.logger.info(
                f"{MARK}SLURM has purged job {job.external_jobid}; it is judged by its files."
            )
            executor.report_job_success(job)  # Snakemake fails it if an output is missing
        pause = executor.next_seconds_between_status_checks
        asked = executor.workflow.executor_settings.init_seconds_before_status_checks
        executor.next_seconds_between_status_checks = min(pause, max(asked, _LONGEST_PAUSE))

    plugin.Executor.check_active_jobs = check_active_jobs


def _listed(run: str) -> list[str] | None:
    """The numbers of the run's jobs and job arrays, or None if SLURM does not answer."""
    command = ["squeue", "--all", "--states=all", "--noheader", "--format=%F", f"--name={run}"]
    try:
        return subprocess.check_output(
            command, text=True, stderr=subprocess.DEVNULL, timeout=60
        ).split()
    except (OSError, subprocess.SubprocessError):
        return None


def _elsewhere(job: Any) -> bool:
    """On another cluster, whose jobs this one never lists."""
    return any(job.job.resources.get(name) for name in ("cluster", "clusters", "slurm_cluster"))
