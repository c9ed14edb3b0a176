"""`ktarma outlook`: from a file to a backtested outlook for every place, and its report."""

import contextlib
import itertools
import logging
import os
import sys
import textwrap
from argparse import Namespace
from pathlib import Path
from typing import Any

import yaml

from ktarma.commands.check import description
from ktarma.commands.outlook_settings import configuration, naming_flags
from ktarma.core.errors import InputError
from ktarma.core.files import write_text
from ktarma.pipeline.config.settings import load_settings
from ktarma.pipeline.messages import MARK
from ktarma.pipeline.pieces import RAIN, load_fields
from ktarma.pipeline.plan import Plan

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
    if Plan(settings).orders:
        from ktarma.commands.run import update

        _write(folder / "config.yaml", given)
        with contextlib.chdir(folder), contextlib.redirect_stdout(None):
            if status := update(["--cores", str(flags.cores or "all")], [], exit_code=False):
                return status
    else:
        _run_here(given, settings, folder, out, flags.cores or os.cpu_count() or 1)

    from ktarma.report.summary import summary

    print(
        *(textwrap.fill(line, 100, subsequent_indent="  ") for line in ["", *summary(out)]),
        sep="\n",
    )
    print(f"\nThe settings are in {folder / 'config.yaml'}\nThe report is {out / 'report.html'}")
    return 0


def _run_here(
    given: dict[str, Any], settings: dict[str, Any], folder: Path, out: Path, cores: int
) -> None:
    from ktarma.pipeline.direct import direct_run

    with direct_run(settings, out) as run:
        rain = load_fields(run.read())[RAIN]
        print(description(rain), end="\n\n", flush=True)
        if len(rain.cells) <= _MOST_SINGLE_ZONES and "outlines" not in given["zones"]:
            given["zones"]["count"] = settings["zones"]["count"] = "each"
        for kind, title in (("covariates", "Covariates"), ("forecasts", "Climate models")):
            if settings[kind]:
                print(f"{title}: {', '.join(each['name'] for each in settings[kind])}", flush=True)
        _say(f"Forecasting and backtesting {len(rain.cells):,} place{'s' * (len(rain.cells) > 1)}")
        run.forecast(cores, lambda done, total: _say(f"{done} of {total} parts done"))
        _write(folder / "config.yaml", given)
        _say("Drawing the report")
        run.report()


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
