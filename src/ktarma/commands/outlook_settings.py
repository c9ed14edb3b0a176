"""From the flags of `ktarma outlook` to a configuration."""

import os
import re
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ktarma.core.errors import InputError
from ktarma.data.covariate_files import covariate_entries

_BOX = "north=33,south=30,west=75,east=79"
_READING = ("variable", "units", "start", "season", "columns")
_FLAGS = {
    "rainfall.path": "FILE",
    "region": "--region",
    "covariates": "--covariates",
    "forecasts": "--forecasts",
    "zones.outlines": "--outlines",
    "zones.name_field": "--name-field",
    "name_field": "--name-field",
    "backtest.years": "--years",
    "backtest.train_years": "--train-years",
    "outlook.seasons": "--seasons",
    "outlook.dry_mm": "--dry-mm",
    "outlook.exceed_mm": "--exceed-mm",
    "outlook.normal": "--normal",
    "outlook.as_of": "--as-of",
    "outlook.bulletin": "--bulletin",
    "normal": "--normal",
    "as_of": "--as-of",
    "sst": "--sst",
    "outlook.events": "--events",
    "events": "--events",
    "outlook.traces": "--traces",
    "seasons": "--seasons",
}


def configuration(flags: Namespace) -> dict[str, Any]:
    """Paths are made absolute, so that it serves in the folder where it is written."""
    if flags.file is None and flags.region == "all":
        swallowed = flags.covariates or flags.forecasts or flags.seasons
        hint = " Put the file before the flags, which may take several values." * bool(swallowed)
        raise InputError(f"Give a file of rain, or a --region to download CHIRPS for.{hint}")
    rainfall = (
        {"source": "file", "path": _absolute(flags.file)} if flags.file else {"source": "chirps"}
    )
    given = {
        "version": 1,
        "name": flags.name or _name(flags.file or ""),
        "paper": False,
        "rainfall": rainfall | {key: getattr(flags, key) for key in _READING},
        "region": region_of(flags.region),
        "sst": _ocean(flags),
        "covariates": [entry for text in flags.covariates for entry in covariate_entries(text)],
        "forecasts": [_forecast(text) for text in flags.forecasts],
        "zones": {
            "count": "auto",
            "outlines": _absolute(flags.outlines),
            "name_field": flags.name_field,
        },
        "backtest": {
            "years": "auto" if flags.years is None else flags.years,
            "train_years": flags.train_years,
        },
        "outlook": {
            "cells": True,
            "seasons": _listed(flags.seasons),
            "dry_mm": flags.dry_mm,
            "exceed_mm": flags.exceed_mm,
            "normal": flags.normal,
            "as_of": flags.as_of,
            "events": _listed(flags.events) or None,
            "traces": flags.traces,
            "bulletin": flags.bulletin,
        },
    }
    return {
        key: {inner: each for inner, each in value.items() if each is not None}
        if isinstance(value, dict)
        else value
        for key, value in given.items()
    }


def naming_flags(message: str, flags: Namespace) -> str:
    """The message, with each setting called by the flag that gave it."""
    for setting, flag in _FLAGS.items():
        message = re.sub(rf"`{setting}(\[\d+\])?(\.path|\.model)?`", flag, message)
    others = (Path(text.partition(":")[0]).name for text in flags.covariates + flags.forecasts)
    if any(name in message for name in others):  # these flags are the rain's alone
        return message
    return re.sub(rf"`(?:rainfall\.)?({'|'.join(_READING)})`", r"--\1", message)


def _ocean(flags: Namespace) -> str | None:
    """A command that downloads its rain takes the ocean too, if it can be had."""
    if flags.sst is None:
        return None if flags.file else "auto"
    if (word := flags.sst.lower()) in ("ersst", "auto", "none"):
        return None if word == "none" else word
    return _absolute(flags.sst)


def _absolute(path: str | None) -> str | None:
    return path and os.path.abspath(Path(path).expanduser())  # noqa: PTH100 - links are kept


def _listed(texts: Iterable[str]) -> list[str]:
    return [word.strip() for text in texts for word in text.split(",") if word.strip()]


def _name(file: str) -> str:
    path = Path(_absolute(file) or "chirps")
    stem = path.name.partition(".")[0] if not re.search(r"[*?]", path.name) else path.parent.name
    return re.sub(r"[^\w-]+", "_", stem).strip("_")[:50] or "rain"


def region_of(text: str) -> Any:
    if text in ("all", "nwh"):
        return text
    if Path(text).expanduser().exists() or not re.search(r"[=:,]", text):
        return _absolute(text)
    sides = [
        re.fullmatch(r"(north|south|west|east)\s*[=:]\s*(-?\d+\.?\d*)", each)
        for each in _listed([text.strip("{}")])
    ]
    box = {side[1]: float(side[2]) for side in sides if side}
    if len(box) != 4 or len(sides) != 4:
        raise InputError(f"--region is '{text}', which is no file; write a box like {_BOX}.")
    return box


def _forecast(text: str) -> dict[str, Any]:
    source, colon, model = text.partition(":")
    if source in ("nmme", "c3s") and not Path(text).exists():
        return {"source": source} | ({"model": model} if colon else {})
    return {"source": "file", "path": _absolute(text)}
