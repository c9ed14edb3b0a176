"""From what the user wrote to complete, checked settings."""

import datetime
from collections.abc import Mapping
from typing import Any

import yaml

from ktarma.core.errors import InputError
from ktarma.core.paths import ROOT
from ktarma.core.periods import parse_seasons, parse_target
from ktarma.data.region_setting import load_region
from ktarma.pipeline.config.paths import check_file, check_plain, check_spelling
from ktarma.pipeline.config.period import check_period, complete_backtest
from ktarma.pipeline.config.schema import schema, validate, with_defaults
from ktarma.pipeline.config.sources import (
    check_ocean,
    check_rainfall,
    complete_covariates,
    complete_forecasts,
)


def load_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """`given` laid over config/config.yaml. Mappings merge and lists replace, as in Snakemake."""
    settings = with_defaults(_merge(_base(given), _plain(given)), schema())
    if isinstance(settings.get("name"), int):
        settings["name"] = str(settings["name"])
    validate(settings)
    check_period(settings)
    check_rainfall(settings["rainfall"])
    check_ocean(settings)
    complete_covariates(settings)
    complete_forecasts(settings)
    complete_backtest(settings)
    _check_paths(settings)
    try:
        seasons = parse_seasons(settings["outlook"]["seasons"])
    except InputError as error:
        raise InputError(f"`outlook.seasons`: {error}") from None
    if settings["outlook"]["events"] or settings["outlook"]["normal"]:
        from ktarma.outlook.options import Options

        Options.of(events=settings["outlook"]["events"], normal=settings["outlook"]["normal"])
    if bulletin := settings["outlook"]["bulletin"]:
        period, _ = parse_target(bulletin, "outlook.bulletin")
        if period.length > 1 and period not in seasons:
            settings["outlook"]["seasons"] = [*settings["outlook"]["seasons"], period.name]
    load_region(settings["region"])
    return settings


def _base(given: Mapping[str, Any]) -> dict[str, Any]:
    """A study of other data must not inherit what only describes the example's data."""
    base = yaml.safe_load((ROOT / "config" / "config.yaml").read_text(encoding="utf-8"))
    rainfall = given.get("rainfall")
    source = rainfall.get("source", "example") if isinstance(rainfall, Mapping) else "example"
    source = str(source).lower()
    dropped = []
    if source != "example":
        dropped += ["rainfall", "covariates", "forecasts", "sst", "name"]
        if source in ("file", "chirps"):
            dropped.append("region")
        if with_defaults(given.get("paper"), schema()["properties"]["paper"]) is False:
            dropped.append("period")
    return {key: value for key, value in base.items() if key not in dropped}


def _plain(value: Any, dates: str = "%Y-%m-%d") -> Any:
    if isinstance(value, Mapping):
        return {
            key: _plain(x, "%Y-%m" if key in ("period", "as_of") else dates)
            for key, x in value.items()
        }
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    # YAML reads 2001-01-01 as a date.
    return f"{value:{dates}}" if isinstance(value, datetime.date) else value


def _merge(base: Any, overlay: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(overlay, dict)):
        return overlay
    return base | {key: _merge(base.get(key), value) for key, value in overlay.items()}


def _check_paths(settings: dict[str, Any]) -> None:
    check_spelling("name", settings["name"])
    check_spelling("downloads.folder", settings["downloads"]["folder"])
    check_spelling("downloads.cache_folder", settings["downloads"]["cache_folder"] or "")
    if isinstance(settings["region"], str):
        check_plain("region", settings["region"])
    check_file("outlook.scenario", settings["outlook"]["scenario"])
    zones = settings["zones"]
    check_file("zones.outlines", zones["outlines"])
    if zones["name_field"] is not None and zones["outlines"] is None:
        raise InputError("`zones.name_field` is set, but `zones.outlines` names no file.")
