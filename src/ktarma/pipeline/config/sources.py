"""Checking and completing the settings that name data: rain, ocean, covariates and forecasts."""

import itertools
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ktarma.core.errors import InputError
from ktarma.core.periods import parse_seasons
from ktarma.data.example import VARIABLES as EXAMPLE_VARIABLES
from ktarma.pipeline.config.paths import check_files

Entry = dict[str, Any]

_RESERVED = re.compile(r"(rain|rain_mm|zone|month|synthetic|alpha|a|lambda|(sin|cos|phi|theta)\d+)")
_READING = {"path", "variable", "units"}
_KEYS: dict[str, dict[str, tuple[set[str], set[str]]]] = {  # needed, and allowed as well
    "covariates": {
        "example": ({"variable"}, set()),
        "era5": ({"variable"}, {"level", "path"}),
        "noaa": ({"index"}, {"path"}),
        "file": ({"variable", "path"}, {"level", "start", "columns"}),
    },
    "forecasts": {
        "example": (set(), set()),
        "nmme": (set(), {"model", *_READING}),
        "c3s": (set(), {"model", "system", *_READING}),
        "file": ({"path"}, _READING),
    },
}


def check_rainfall(rainfall: Entry) -> None:
    if rainfall["source"] == "file" and rainfall["path"] is None:
        raise InputError("`rainfall.path` is missing; it names the file that holds the rain.")
    if rainfall["source"] == "example" and rainfall["path"] is not None:
        raise InputError("`rainfall.path` is set, so `rainfall.source` must be file or imd.")
    for key in ("season", "columns"):
        if rainfall[key] is not None and rainfall["source"] != "file":
            raise InputError(
                f"`rainfall.{key}` applies only to the source file"
                f"{'; for an outlook of a season, set `outlook.seasons`' * (key == 'season')}."
            )
    try:
        parse_seasons(filter(None, [rainfall["season"]]))
    except InputError as error:
        raise InputError(f"`rainfall.season`: {error}") from None
    check_files("rainfall.path", rainfall["path"])


def check_ocean(settings: Entry) -> None:
    sst = settings["sst"]
    if sst == "example" and settings["rainfall"]["source"] != "example":
        raise InputError(
            "`sst` is synthetic but the rainfall is real; write `sst: ersst`, or null."
        )
    if sst not in ("ersst", "auto", "example"):
        check_files("sst", sst)


def _check_entry(settings: Entry, section: str, at: int) -> None:
    entry, where = settings[section][at], f"{section}[{at}]"
    source = entry["source"]
    needed, optional = _KEYS[section][source]
    if absent := sorted(needed - set(entry)):
        raise InputError(f"`{where}.{absent[0]}` is missing; the source {source} needs it.")
    if stray := sorted(set(entry) - needed - optional - {"source", "name", "lag"}):
        raise InputError(f"`{where}.{stray[0]}` does not apply to the source {source}.")
    check_files(f"{where}.path", entry.get("path"))
    if source == "example" and settings["rainfall"]["source"] != "example":
        raise InputError(
            f"`{where}` is synthetic but the rainfall is real; remove all the example's "
            f"{section}, and write `{section}: []` if none is left."
        )


def complete_covariates(settings: Entry) -> None:
    seen: dict[str, Entry] = {}
    for at, covariate in enumerate(settings["covariates"]):
        _check_entry(settings, "covariates", at)
        where, source = f"covariates[{at}]", covariate["source"]
        if source == "example" and covariate["variable"] not in EXAMPLE_VARIABLES:
            raise InputError(f"`{where}.variable` must be one of {', '.join(EXAMPLE_VARIABLES)}.")
        if covariate.get("index", "").startswith("NINO") and "path" not in covariate:
            raise InputError(f"`{where}.path` must name CPC's sstoi.indices, which is not fetched.")
        if covariate.get("index") in ("ONI", "RONI") and "path" not in covariate:
            raise InputError(f"`{where}.path` must name CPC's file of it, which is not fetched.")
        covariate.setdefault("lag", int(source == "noaa"))
        default = covariate.get("index") or f"{covariate['variable']}{covariate.get('level', '')}"
        name = covariate.setdefault("name", default)
        twin = seen.setdefault(name, covariate)
        differences = {key for key in twin | covariate if twin.get(key) != covariate.get(key)}
        if _RESERVED.fullmatch(name) or (twin is not covariate and differences != {"lag"}):
            raise InputError(f"`{where}` is called {name}, which is taken; give it another `name`.")


def complete_forecasts(settings: Entry) -> None:
    forecasts = settings["forecasts"]
    for at, forecast in enumerate(forecasts):
        _check_entry(settings, "forecasts", at)
        where, names = f"forecasts[{at}]", [each.get("name") for each in forecasts]
        if forecast["source"] in ("nmme", "c3s") and "path" not in forecast:
            if stray := sorted(_READING & set(forecast)):
                raise InputError(f"`{where}.{stray[0]}` applies only to the files of a `path`.")
            forecast["model"] = _model(forecast, where)
        if (name := forecast.setdefault("name", _default_name(forecast, names))) in names[:at]:
            raise InputError(f"`{where}` is called {name}, which is taken; give it another `name`.")
        forecast.setdefault("lag", 0)


def _model(forecast: Entry, where: str) -> str:
    """The service's spelling of `model`, or of a `name` that is a model's."""
    from ktarma.data.download.c3s import CENTRES
    from ktarma.data.download.nmme import MODELS

    c3s, given = forecast["source"] == "c3s", forecast.get("model")
    known: Collection[str] = CENTRES if c3s else MODELS
    word = re.sub(r"[ -]", "_", given or forecast.get("name", "")).lower()
    if found := next((model for model in known if model.lower() == word), None):
        return found
    if c3s and given is None:
        return "ecmwf"
    if not c3s and re.fullmatch(r"\w[\w.-]*", given or ""):
        return str(given)  # CPC adds models, and its listing decides
    shown = "missing" if given is None else repr(given)
    raise InputError(f"`{where}.model` is {shown}; use one of {', '.join(known)}.")


def _default_name(forecast: Entry, taken: Collection[str | None]) -> str:
    stem = re.sub(r"[*?]|\[.*?\]", "", Path(forecast.get("path", "")).stem).strip("._- ")
    return free_name((forecast.get("model") or stem or forecast["source"])[:90], taken)


def free_name(base: str, taken: Collection[str | None]) -> str:
    names = itertools.chain([base], (f"{base}_{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in taken)
