"""The watch over SLURM's jobs, with a stand-in squeue. .ci/test_slurm.py tries a real node."""

import asyncio
from types import SimpleNamespace

import pytest

from ktarma.pipeline.snakemake import cluster, patches


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """`poll` gives the jobs that are kept. The executor's own poll fails, and yields nothing."""
    monkeypatch.setenv("PATH", str(tmp_path))
    watch, ended = cluster._Watch(), {}
    settings = SimpleNamespace(init_seconds_before_status_checks=10)
    executor = SimpleNamespace(
        run_uuid="run",
        next_seconds_between_status_checks=180,
        workflow=SimpleNamespace(executor_settings=settings),
        report_job_success=lambda job: ended.update({job.external_jobid: "done"}),
        report_job_error=lambda job, msg: ended.update({job.external_jobid: "failed"}),
    )
    jobs = [SimpleNamespace(external_jobid=x, job=SimpleNamespace(resources={})) for x in "12"]

    def poll(squeue, finished=()):
        (tmp_path / "squeue").write_text(f"#!/bin/sh\n{squeue}\n")
        (tmp_path / "squeue").chmod(0o755)

        async def original(executor, jobs):
            for job in jobs:
                if job.external_jobid in finished:
                    watch.report(executor, lambda _, job: executor.report_job_success(job), job)
            for job in ():
                yield job

        async def kept():
            checked = watch.check_active_jobs(executor, original, jobs)
            return [job.external_jobid async for job in checked]

        return asyncio.run(kept())

    return SimpleNamespace(poll=poll, ended=ended, executor=executor)


def test_jobs_outlast_failed_polls(slurm, capsys):
    assert slurm.poll("exit 1") == slurm.poll("exit 1") == ["1", "2"] and not slurm.ended
    assert capsys.readouterr().err.count("SLURM does not answer") == 1
    assert slurm.executor.next_seconds_between_status_checks == 30
    assert slurm.poll("echo 1 2", finished="1") == ["2"] and slurm.ended == {"1": "done"}


def test_a_filter_hides_no_job_and_a_purged_one_is_judged_by_its_files(slurm, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "other")
    assert slurm.poll('[ -n "$SQUEUE_PARTITION" ] || echo 2') == ["2"]
    assert slurm.ended == {"1": "done"}


def test_only_an_unbroken_silence_ends_the_run(slurm, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_LONGEST_SILENCE", -1)
    assert [slurm.poll(each) for each in ("exit 1", "echo 1 2", "exit 1")] == [["1", "2"]] * 3
    assert slurm.poll("exit 1") == [] and slurm.ended == {"1": "failed", "2": "failed"}
    assert "error: SLURM has not answered" in capsys.readouterr().err


async def takes_a_time(path, original, time): ...
async def takes_nothing(path, original): ...
def is_not_awaited(path, original, time): ...


@pytest.mark.parametrize(
    ("target", "wrapper"),
    [
        ("snakemake.io:_IOFile.is_gone", takes_a_time),
        ("snakemake.gone:File.is_newer", takes_a_time),
        ("snakemake.io:_IOFile.is_newer", takes_nothing),
        ("snakemake.io:_IOFile.is_newer", is_not_awaited),
    ],
)
def test_a_patch_that_does_not_fit_ends_the_run_with_a_sentence(target, wrapper, monkeypatch):
    def exit_with(sentence):
        raise SystemExit(sentence)

    monkeypatch.setattr(patches, "exit_with", exit_with)
    with pytest.raises(SystemExit, match=rf"not work with snakemake 9\.\S+, in which {target} has"):
        patches.wrap(target, wrapper)
