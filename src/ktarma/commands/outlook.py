"""`ktarma outlook`: from a file to a backtested outlook for every place, and its report."""

import contextlib
import itertools
import logging
import os
import shutil
import sys
import tempfile
import textwrap
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from ktarma.commands.check import description
from ktarma.commands.outlook_settings import configuration, naming_flags
from ktarma.core.errors import InputError
from ktarma.core.files import write_text
from ktarma.data.download.receipts import download
from ktarma.outlook.climatology import check_normal
from ktarma.outlook.options import Options
from ktarma.pipeline.config.settings import load_settings
from ktarma.pipeline.direct import jobs_of, run_jobs, stages_of
from ktarma.pipeline.leftovers import set_aside_leftovers
from ktarma.pipeline.lock import hold_until_exit
from ktarma.pipeline.messages import MARK
from ktarma.pipeline.pieces import RAIN, load_fields
from ktarma.pipeline.records import chunks_of
from ktarma.pipeline.stages import Stages

_HEADER = (
    "# Written by `ktarma outlook`. Edit it, and go on with `ktarma run` or `ktarma update`.\n"
)
_MOST_SINGLE_ZONES = 12


def outlook(flags: Namespace) -> int:
    try:
        return _outlook(flags)
    except InputError as error:
        raise InputError(naming_flags(str(error), flags)) from None


def _outlook(flags: Namespace) -> int:
    given = configuration(flags)
    folder = Path(flags.out or f"{given['name']}_outlook").expanduser()
    out, settings = folder / "results" / given["name"], load_settings(given)
    _check_free(folder / "config.yaml")
    logging.basicConfig(format=f"{MARK}%(message)s")
    with tempfile.TemporaryDirectory(prefix="ktarma-") as work:
        stages = stages_of(settings, out, work)
        places = _read_rain(stages, given) if flags.file else 0
        stages = stages_of(settings, out, work)
        if set(stages.plan.orders) - {stages.plan.ocean and stages.plan.ocean.receipt}:
            from ktarma.commands.run import update

            _write(folder / "config.yaml", given)
            with contextlib.chdir(folder), contextlib.redirect_stdout(None):
                if status := update(["--cores", str(flags.cores or "all")], [], exit_code=False):
                    return status
        else:
            cores = min(flags.cores or os.cpu_count() or 1, len(chunks_of(places)))
            _run_here(stages, cores, lambda: _write(folder / "config.yaml", given))

    summary = (out / "summary.txt").read_text(encoding="utf-8").splitlines()
    print(
        *(textwrap.fill(line, 100, subsequent_indent="  ") for line in ["", *summary]),
        sep="\n",
    )
    if flags.sst is None and flags.file:
        print("\nAdd --sst ersst to forecast from the ocean, where most seasonal skill comes from.")
    print(f"\nThe settings are in {folder / 'config.yaml'}\nThe report is {out / 'report.html'}")
    return 0


def _read_rain(stages: Stages, given: dict[str, Any]) -> int:
    """Say how it is read, and settle what depends on that. The result is the number of places."""
    settings = stages.settings
    run_jobs(x for x in jobs_of(stages.reading()) if x.wildcards.get("group", RAIN) == RAIN)
    rain = load_fields(stages.training_rain)[RAIN]
    print(description(rain), end="\n\n", flush=True)
    check_normal(rain, Options.of(**stages.results.options))
    if len(rain.cells) <= _MOST_SINGLE_ZONES and "outlines" not in given["zones"]:
        given["zones"]["count"] = settings["zones"]["count"] = "each"
    models = [each.request for each in stages.plan.models]
    for title, named in (("Covariates", settings["covariates"]), ("Climate models", models)):
        if named:
            print(f"{title}: {', '.join(each['name'] for each in named)}", flush=True)
    if rain.season and not settings["outlook"]["seasons"]:
        given["outlook"]["seasons"] = settings["outlook"]["seasons"] = [rain.season.name]
    _say(f"Forecasting and backtesting {len(rain.cells):,} place{'s' * (len(rain.cells) > 1)}")
    return len(rain.cells)


def _run_here(stages: Stages, cores: int, write_settings: Callable[[], None]) -> None:
    """Nothing is written to the results until every input has been read."""
    for name, order in stages.plan.orders.items():
        download(stages.inputs.receipt(name), order)
    jobs = jobs_of([*stages.reading(), *stages.preparing()])
    jobs = [
        job
        for job in jobs
        if not all(Path(x).is_relative_to(stages.work) and Path(x).exists() for x in job.makes)
    ]
    inputs = [job for job in jobs if all(Path(x).is_relative_to(stages.work) for x in job.makes)]
    run_jobs(inputs)
    hold_until_exit(stages.out)
    shutil.rmtree(Path(stages.out, "work"), ignore_errors=True)
    run_jobs(job for job in jobs if job not in inputs)
    write_settings()

    def progress(done: int, total: int) -> None:
        if cores > 1:
            _say(f"{done} of {total} parts done")

    run_jobs(jobs_of([*stages.forecasting(), *stages.reporting()]), cores, progress)
    set_aside_leftovers(stages.out, [], stages.results)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _check_free(path: Path) -> None:
    if path.exists() and not path.read_bytes().startswith(_HEADER.encode()):
        raise InputError(f"{path} belongs to another study; choose another folder with --out.")


def _write(path: Path, given: dict[str, Any]) -> None:
    text = _HEADER + yaml.safe_dump(
        given, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    if path.exists():
        if path.read_bytes() == text.encode():
            return
        names = (path.with_name(f"config.earlier{at}.yaml") for at in itertools.count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        _say(f"The earlier settings are kept in {kept}")
    write_text(path, text)
