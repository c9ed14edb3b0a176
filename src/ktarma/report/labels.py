"""The result files' short names, as a reader would say them."""

import re
from collections.abc import Mapping
from typing import Any

from ktarma.core.months import NAMES, SEASONS
from ktarma.core.periods import parse_season
from ktarma.outlook.events import parse_event

_CELL = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?)([NS])_(\d+(?:\.\d+)?)([EW])(?!\w)")
_MONTH = re.compile(r"(?<![\w/.-])(\d{4})-(0[1-9]|1[0-2])(?![\w/-]|\.\w)")
_LAGGED = re.compile(r"(.+)_lag(\d+)")
_GREEK = {"alpha": "α", "phi": "φ", "theta": "θ", "lambda": "λ"}
_BOUNDARIES = {
    "lambda=0": "λ = 0",
    "ma_unit_root": "unit root in the moving average",
    "ar_nonstationary": "not stationary",
}


def counted(count: int, noun: str) -> str:
    """Such as "1 month" and "1,200 cells"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def is_position(name: str) -> bool:
    """Whether a place has no name but its latitude and longitude."""
    return bool(_CELL.fullmatch(name))


def place(name: str) -> str:
    """7.5N_80E becomes 7.5°N 80°E, and any other name stays."""
    return _CELL.sub(r"\1°\2 \3°\4", name)


def plain(text: str) -> str:
    """With its positions and its months, such as 2020-01, written out."""
    return _MONTH.sub(lambda month: f"{NAMES[int(month[2]) - 1]} {month[1]}", place(text))


def gain(share: float) -> str:
    """A share of the error, such as "+7.3%"."""
    return f"{share:+z.1%}".replace("-", "−")


def lead(months: float) -> str:
    """A total that has begun has a lead of 0 or less."""
    return counted(int(months), "month") if months > 0 else f"begun, {1 - months:.0f} fallen"


def season(name: str) -> str:
    """DJF becomes Dec-Feb, and any other name stays."""
    return parse_season(name).name if name in SEASONS else name


def event(name: str) -> str:
    """spi<-1 becomes "SPI below −1"."""
    own = parse_event(name)
    forms = {"spi": "SPI {} {}", "percentile": "rain {} percentile {}", "mm": "rain {} {} mm"}
    number = f"{own.number:g}".replace("-", "−")
    return forms[own.kind].format("below" if own.below else "above", number)


def covariate(label: str) -> str:
    """SOI_lag1 becomes "SOI 1 month earlier"."""
    lagged = _LAGGED.fullmatch(label)
    return f"{lagged[1]} {counted(int(lagged[2]), 'month')} earlier" if lagged else label


def parameter(name: str) -> str:
    """Of the paper's models."""
    if greek := re.fullmatch(rf"({'|'.join(_GREEK)})(\d*)", name):
        return _GREEK[greek[1]] + greek[2].translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
    if wave := re.fullmatch(r"(sin|cos)([1-9])", name):
        return f"{wave[1]}, {12 / int(wave[2]):g}-month cycle"
    return covariate(name)


def boundary(names: str) -> str:
    """Of a fit."""
    return ", ".join(_BOUNDARIES.get(name, name) for name in names.split())


def made_from(basis: str, settings: Mapping[str, Any]) -> str:
    """A value of `basis` as a sentence. Names are looked for whole, since they may hold spaces."""
    if not basis.startswith("season"):
        return f"{basis[:1].upper()}{plain(basis[1:]).rstrip('.')}."
    words = {"season": "the time of year", "rain": "recent rain", "ocean": "the ocean"}
    words |= {each["name"]: f"the climate model {each['name']}" for each in settings["forecasts"]}
    names = sorted([*words, *(each["name"] for each in settings["covariates"])], key=len)[::-1]
    terms = re.findall(rf"(?:{'|'.join(map(re.escape, names))})(?:_lag\d+)?(?!\S)|\S+", basis)
    return f"Made from {listed([words.get(term) or covariate(term) for term in terms])}."
