"""The data behind the page's map and charts, packed small. web/data.js unpacks them."""

import base64
import json
import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.netcdf import months_of
from ktarma.report import geography, labels, sentences, towns, views
from ktarma.report.colours import COLOURS
from ktarma.report.layout import Layout
from ktarma.report.periods import Outlooks

_MISSING = -32768
# Each is rounded to what the page shows: amounts as in `_amount_code`, others to these units.
_AMOUNTS = [
    "rain",
    "recent_mm",
    "mean_mm",
    "normal_mm",
    "lower_tercile_mm",
    "upper_tercile_mm",
    "event_mm",
]
_UNITS = {
    **dict.fromkeys(["p_below", "p_normal", "p_above", "p_below_usual", "p_above_usual"], 0.01),
    **dict.fromkeys(["p_dry", "p_exceed", "p_event", "coverage90"], 0.01),
    **dict.fromkeys(["crpss", "crpss_seasonal", "gain_low", "gain_high"], 0.001),
    **dict.fromkeys(["percent_of_normal", "lean", "near_normal", "dry_season"], 1),
    **dict.fromkeys(["months_observed", "has_skill", "heeded"], 1),
}


def _amount_code(mm: Array) -> Array:
    """Tenths of a millimetre up to 10 mm, and whole millimetres from there."""
    return np.where(mm < 10, 10 * mm, mm + 90)


def _deflated(content: bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> str:
    packer = zlib.compressobj(strategy=strategy)
    return base64.b64encode(packer.compress(content) + packer.flush()).decode()


def _packed(values: Array) -> str:
    """Neighbours are alike, so their differences deflate well, with high and low bytes apart."""
    whole = np.nan_to_num(np.clip(values.round(), _MISSING + 1, -_MISSING - 1), nan=_MISSING)
    steps = np.diff(whole.astype("<i2").ravel(), prepend=np.int16(0))
    return _deflated(steps.view("u1").reshape(-1, 2).T.tobytes(), zlib.Z_RLE)


def _fields(outlook: xr.Dataset, settings: Mapping[str, Any]) -> dict[str, Any]:
    def numbers(name: str) -> Array:
        return outlook[name].transpose(..., "place").to_numpy().astype(float)

    fields: dict[str, Any] = {
        name: {"packed": _packed(_amount_code(numbers(name)))}
        for name in _AMOUNTS
        if name in outlook
    }
    for name, unit in _UNITS.items():
        if name in outlook:
            fields[name] = {"packed": _packed(numbers(name) / unit), "unit": unit}
    words: dict[str, Callable[[str], str]] = {
        **dict.fromkeys(["verdict", "advice", "odds"], str),
        "basis": lambda text: labels.made_from(text, settings),
        "stale": labels.plain,
        "runs": labels.plain,
    }
    for name in (each for each in words if each in outlook):
        codes, texts = pd.factorize(outlook[name].to_numpy().ravel())
        fields[name] = {"packed": _packed(codes), "texts": list(map(words[name], texts))}
    return fields


def _listed(degrees: Any) -> list[Any]:
    rounded = np.asarray(degrees, float).round(4)
    listed = rounded.astype(object)
    listed[np.isnan(rounded)] = None
    return listed.tolist()


def _lines(lines: list[Array]) -> list[Any]:
    return [_listed(line.T) for line in lines]


def _layer(
    outlook: xr.Dataset,
    zones: xr.Dataset,
    noun: str,
    whereabouts: Mapping[str, str],
    settings: Mapping[str, Any],
) -> dict[str, Any]:
    names = list(map(str, outlook.place.to_numpy()))
    said = ["lean", "near_normal", "dry_season", "missing", "months_observed"]
    brief = [each[[*said, "heeded", "has_skill", "verdict"]] for each in (outlook, zones)]
    periods = [[each.isel(period=at) for each in brief] for at in range(outlook.sizes["period"])]
    return {
        "noun": noun,
        "names": names,
        "labels": list(map(labels.place, names)),
        "whereabouts": [whereabouts.get(name, "") for name in names],
        "zones": _listed(outlook.zone),
        "fields": _fields(outlook, settings),
        "headlines": [sentences.headline(own, noun) for own, _ in periods],
        "verdicts": [sentences.verdict(own, whole, noun) for own, whole in periods],
        "verdictLeads": [sentences.verdict_leads(own) for own, _ in periods],
        "amountScales": [views.amount_scale(each)._asdict() for each in views.median(outlook).data],
    }


def _spots(layout: Layout, owners: Array) -> dict[str, Any]:
    """Where each place is drawn: `owners` gives the place of each of the layout's cells."""
    kept = owners >= 0
    spots = {"x": _listed(layout.lon[kept]), "y": _listed(layout.lat[kept])}
    size = [axis.step for axis in layout.grid] if layout.grid else None
    return spots | {"owners": owners[kept].tolist(), "size": size}


def _zone_shapes(
    layout: Layout, zones: xr.Dataset, outlines: Mapping[str, Any], reach: geography.Box
) -> dict[str, Any]:
    numbers = zones.zone.to_numpy()
    names = zones.place.to_numpy()
    if outlines and set(names) <= set(outlines):
        shapes = [geography.turned_to(outlines[name], reach) for name in names]
    elif layout.grid and len(numbers) < len(layout.zone):
        shapes = [layout.area(layout.zone == number) for number in numbers]
    else:
        return _spots(layout, pd.Index(numbers).get_indexer(layout.zone))
    owners = [at for at, shape in enumerate(shapes) if not shape.is_empty]
    inside = [_inner_point(shapes[at]) for at in owners]
    return {
        "x": _listed([point.x for point in inside]),
        "y": _listed([point.y for point in inside]),
        "owners": owners,
        "rings": [_lines(geography.paths([shapes[at]], reach)) for at in owners],
    }


def _inner_point(shape: Any) -> Any:
    return max(shapely.get_parts(shape), key=shapely.area).representative_point()


def _map(
    layout: Layout, outlooks: Outlooks, settings: Mapping[str, Any]
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The backdrop, and the shapes of each layer."""
    reach = layout.frame(0.7, zoom=2)
    drawn = geography.backdrop(reach, geography.users_outlines(settings))
    shapes = [_zone_shapes(layout, outlooks.zones, geography.zone_outlines(settings), reach)]
    if outlooks.cells is not None:
        places = pd.Index(outlooks.cells.place.to_numpy())
        shapes.insert(0, _spots(layout, places.get_indexer(layout.cells.cell)))
    frame: dict[str, Any] = {"box": layout.box, "stretch": layout.stretch, "aspect": layout.aspect}
    frame["towns"] = towns.for_page(layout)
    return frame | {name: _lines(lines) for name, lines in drawn._asdict().items()}, shapes


def nouns(outlooks: Outlooks, layout: Layout, places: pd.Series) -> list[str]:
    """What to call a place of each layer, from the finest. `places` are the rain's."""
    noun = "cell" if layout.grid else "place"
    if outlooks.cells is not None:
        return [noun, "zone"]
    return [noun if set(outlooks.zones.place.to_numpy()) == set(places) else "zone"]


def explorer_data(
    outlooks: Outlooks,
    layout: Layout,
    names: list[str],
    whereabouts: Mapping[str, str],
    settings: Mapping[str, Any],
    triggers: list[dict[str, Any]],
) -> str:
    """`names` are the layers' `nouns`. Base64 holds nothing that could end a script element."""
    zones = outlooks.zones
    shown = [each for each in (outlooks.cells, zones) if each is not None]
    layers = [
        _layer(each, zones, noun, whereabouts, settings)
        for each, noun in zip(shown, names, strict=True)
    ]
    backdrop = None
    if layout.exists:
        backdrop, shapes = _map(layout, outlooks, settings)
        layers = [layer | {"shapes": each} for layer, each in zip(layers, shapes, strict=True)]
    periods = zones[["label", "kind", "start", "length"]].to_dataframe()
    scales = {
        "tercile": views.TERCILE,
        "percent": views.PERCENT,
        "exceed": views.EXCEED,
        "skill": views.SKILL,
    }
    events = zones.event.to_numpy().tolist() if "event" in zones.coords else []
    scales |= {name: views.EVENTS["<" if "<" in name else ">"] for name in events}
    content = {
        "events": [{"name": name, "words": labels.event(name)} for name in events],
        "triggers": triggers,
        "layers": layers,
        "map": backdrop,
        "periods": periods[["label", "kind", "start", "length"]].to_dict("records"),
        "recent": months_of(zones.time_recent.to_numpy()).tolist(),
        "levels": _listed(zones["quantile"]),
        "thresholds": zones.threshold.to_numpy().tolist() if "threshold" in zones.coords else [],
        "dryMm": float(zones.attrs["dry_mm"]),
        "scales": {name: scale._asdict() for name, scale in scales.items()},
        "colours": COLOURS,
        "dark": views.DARK,
    }
    return _deflated(json.dumps(content, allow_nan=False, separators=(",", ":")).encode())
