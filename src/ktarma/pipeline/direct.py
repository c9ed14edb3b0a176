"""The stages of a study without the paper, run by calling their jobs.

Snakemake takes a second or two to start each job, which is longer than a small outlook takes.
The work files are not kept, so a later `ktarma run` trusts nothing that it did not make itself.
"""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from ktarma.pipeline.messages import MARK
from ktarma.pipeline.snakemake.job import arguments_for, job_named
from ktarma.pipeline.stages import Runner, Stage, Stages


class Job(NamedTuple):
    stage: Stage
    wildcards: dict[str, str]
    named: dict[str, Any]
    needs: set[str]
    makes: set[str]


def stages_of(settings: dict[str, Any], out: Path, work: str) -> Stages:
    def count(checkpoint: str) -> int:
        (path,) = next(each for each in stages if each.name == checkpoint).output.values()
        return int(Path(path).read_text(encoding="utf-8"))

    stages = Stages(settings, str(out), work, Runner(count))
    return stages


def jobs_of(stages: Iterable[Stage]) -> list[Job]:
    """A checkpoint must have run before the jobs that it decides are listed."""
    return [job for stage in stages for job in _jobs(stage)]


def run_jobs(
    jobs: Iterable[Job], cores: int = 1, progress: Callable[[int, int], None] = lambda *_: None
) -> None:
    """Each as soon as its inputs are made. The cells' go first, and the rest fill the gaps."""
    waiting = sorted(jobs, key=lambda job: job.stage.name not in ("outlook_chunk", "outlook_cells"))
    running: dict[Future[None], Job] = {}
    total = len(waiting)
    # A forked copy of a process that has run BLAS or HDF5 may hang.
    spawn = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(cores, spawn, _start_worker) if cores > 1 else None
    try:
        while waiting or running:
            unmade = {path for job in (*waiting, *running.values()) for path in job.makes}
            for job in [each for each in waiting if not each.needs & unmade][
                : cores - len(running)
            ]:
                waiting.remove(job)
                call = job.stage.job, job.named, job.wildcards
                if pool is None:
                    _call(*call)
                else:
                    running[pool.submit(_call, *call)] = job
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                del running[future]
                future.result()
            progress(total - len(waiting) - len(running), total)
    except BaseException:
        for worker in multiprocessing.active_children():
            worker.kill()
        raise
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)


def _jobs(stage: Stage) -> Iterator[Job]:
    for wildcards in map(dict, stage.each()):

        def given(named: Any, wildcards: dict[str, str] = wildcards) -> dict[str, Any]:
            namespace = SimpleNamespace(**wildcards)
            return {x: each(namespace) if callable(each) else each for x, each in named.items()}

        inputs = given(stage.input)
        outputs = {name: _filled(each, wildcards) for name, each in stage.output.items()}
        named = given(stage.params) | inputs | outputs
        yield Job(stage, wildcards, named, _paths(inputs), _paths(outputs))


def _filled(pattern: Any, wildcards: dict[str, str]) -> Any:
    if isinstance(pattern, list):
        return [_filled(each, wildcards) for each in pattern]
    for name, value in wildcards.items():
        pattern = pattern.replace(f"{{{name}}}", value)
    return pattern


def _paths(named: dict[str, Any]) -> set[str]:
    return {path for each in named.values() for path in ([each] if isinstance(each, str) else each)}


def _call(name: str, named: dict[str, Any], wildcards: dict[str, str]) -> None:
    function = job_named(name)
    function(**arguments_for(function, named, wildcards))


def _start_worker() -> None:
    """It ends with the command, however that ends."""
    logging.basicConfig(format=f"{MARK}%(message)s")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent: Any = multiprocessing.parent_process()
    threading.Thread(target=lambda: (parent.join(), os._exit(1)), daemon=True).start()
