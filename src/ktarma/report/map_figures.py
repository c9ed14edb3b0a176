"""Maps of the likeliest tercile, the percent of normal and the skill; bars where no map can be."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ktarma.core.arrays import Array
from ktarma.report import views
from ktarma.report.advice import NOT_SHOWN, UNVERIFIED
from ktarma.report.canvas import GUIDE, Panel, bar_below, legend_below, notice, short_label
from ktarma.report.colours import COLOURS
from ktarma.report.labels import place
from ktarma.report.maps import CellMap
from ktarma.report.periods import Outlooks, main_periods
from ktarma.report.views import Scale

_MOST_BARS = 25
_HATCH, _DOTS = "////", "...."


class View(NamedTuple):
    title: str
    scale: Scale
    values: Callable[[xr.Dataset], xr.DataArray]
    neutral: float


TERCILE = View("Most likely tercile", views.TERCILE, lambda each: each.lean, 0)
_PERCENT = View("Percent of normal", views.PERCENT, lambda each: each.percent_of_normal, 100)
_SKILL = View("Skill", views.SKILL, lambda each: 100 * each.crpss_seasonal, 0)


class Mask(NamedTuple):
    label: str
    which: Array
    colour: str
    hatch: str


def _masks(view: View, outlook: xr.Dataset) -> list[Mask]:
    missing = outlook.missing.to_numpy()
    dry = outlook.dry_season.to_numpy() & (view is not _SKILL)
    near = outlook.near_normal.to_numpy() & (view is TERCILE)
    unknown = view.values(outlook).isnull().to_numpy() & ~dry & ~missing
    unproven = ~outlook.has_skill.to_numpy() & ~dry & ~missing & ~unknown
    unverified = outlook.verdict.to_numpy() == UNVERIFIED
    masks = [
        Mask("Near normal", near, COLOURS["normal"], ""),
        Mask("Dry season", dry, COLOURS["dry_season"], _DOTS),
        Mask("No value", missing | unknown, COLOURS["missing"], ""),
        Mask(NOT_SHOWN, unproven & ~unverified, "none", _HATCH),
        Mask(UNVERIFIED, unproven & unverified, "none", _HATCH),
    ]
    return [mask for mask in masks if mask.which.any()]


def _key(label: str, colour: str, hatch: str = "") -> Patch:
    style: dict[str, Any] = {"edgecolor": COLOURS["hatch"], "linewidth": 0.4}
    return Patch(label=label, facecolor=colour, hatch=hatch, **style)


def draw_map(cells: CellMap, view: View, outlook: xr.Dataset, axes: Axes) -> None:
    scale, masks = view.scale, _masks(view, outlook)
    classes, count = scale.classes(view.values(outlook).to_numpy()), len(scale.colours)
    painted = cells.paint(
        axes, classes + 0.5, cmap=ListedColormap(scale.colours), vmin=0, vmax=count
    )
    dark = np.isin(scale.colours, views.DARK)[classes]
    for mask in masks:
        pale = dark & (mask.colour == "none")
        cells.cover(axes, mask.which & ~pale, mask.colour, mask.hatch, COLOURS["hatch"])
        cells.cover(axes, mask.which & pale, mask.colour, mask.hatch, "white")
    keys = [_key("No clear lean", "white")] * (view is TERCILE)
    legend_below(axes, 4, keys + [_key(mask.label, mask.colour, mask.hatch) for mask in masks])
    bar_below(axes, painted, scale.title).set_ticks(range(1, count), labels=scale.ticks)


def draw_bars(view: View, rows: xr.Dataset, labels: list[str], axes: Axes) -> None:
    """`rows` has one dimension: places, or the periods of a single place."""
    at, keys = np.arange(len(labels)), []
    if view is TERCILE:
        left, shown = np.zeros(len(at)), ~rows.dry_season.to_numpy()
        for tercile in ("below", "normal", "above"):
            percent = np.nan_to_num(100 * rows[f"p_{tercile}"].to_numpy()) * shown
            bars = axes.barh(at, percent, left=left, color=COLOURS[tercile])
            texts = [f"{each:.0f}" if each >= 5 else "" for each in percent]
            axes.bar_label(bars, texts, label_type="center", size=8)
            keys.append(_key(tercile.capitalize(), COLOURS[tercile]))
            left += percent
        axes.set(xlabel="Chance (%)", xlim=(0, 100))
    else:
        values = view.values(rows).to_numpy()
        colours = np.array(view.scale.colours)[view.scale.classes(values)]
        lengths = np.nan_to_num(values - view.neutral)
        axes.barh(at, lengths, left=view.neutral, color=colours, edgecolor="#555555", linewidth=0.4)
        axes.axvline(view.neutral, **GUIDE)
        reach = 1.1 * max(10, np.abs(lengths).max())
        axes.set(xlabel=view.scale.title, xlim=(view.neutral - reach, view.neutral + reach))
    notes = np.full(len(at), "", object)
    for mask in _masks(view, rows):
        if mask.label != "Near normal":
            notes[mask.which] = mask.label.lower()
    for row, note in enumerate(notes):
        place = axes.get_yaxis_transform()
        axes.text(1.02, row, note, transform=place, va="center", size=7.5, color="#555555")
    axes.set_yticks(at, labels, size=8.5)
    axes.set_ylim(len(at) - 0.4, -0.6)
    legend_below(axes, handles=keys)


def place_labels(outlook: xr.Dataset) -> list[str]:
    names = enumerate(outlook.place.to_numpy(), 1)
    return [short_label(place(str(name)), f"Place {at}", 28) for at, name in names]


def _bar_size(labels: list[str]) -> dict[str, Any]:
    left = 0.2 + 0.085 * max(map(len, labels))
    return {"inches": (left + 4, 1.6 + 0.24 * len(labels)), "margins": (left, 0.5, 1)}


def on_cells(outlooks: Outlooks, cells: pd.DataFrame) -> xr.Dataset:
    """The outlook of each of these cells, or else of its zone. One in no zone is missing."""
    outlook = outlooks.finest.drop_dims("quantile")
    key, wanted = ("zone", cells.zone) if outlooks.cells is None else ("place", cells.cell)
    at = pd.Index(outlook[key].to_numpy()).get_indexer(wanted)
    outlook, found = outlook.isel(place=at), xr.Variable("place", at >= 0)
    flags = {name: outlook[name] & found for name in ("dry_season", "near_normal")}
    return outlook.assign(flags | {"missing": outlook.missing | ~found})


def _panels(outlooks: Outlooks, cells: CellMap, view: View) -> list[Panel]:
    outlook, periods = outlooks.finest, main_periods(outlooks.finest)
    if view is _SKILL and outlook.crpss.isnull().all():
        return [notice(view.title, "There is no backtest, so the skill is unknown.")]
    if outlook.sizes["place"] == 1 and not cells.layout.exists:
        months = outlook.isel(place=0, period=outlook.kind == outlook.kind[0])
        labels = months.label.to_numpy().tolist()
        return [Panel(view.title, partial(draw_bars, view, months, labels), **_bar_size(labels))]
    draw: Callable[[xr.Dataset, Axes], None]
    if cells.layout.exists:
        outlook = on_cells(outlooks, cells.layout.cells).isel(period=periods)
        draw = partial(draw_map, cells, view)
        size, more = cells.size(), ""
    else:
        outlook = outlook if outlook.sizes["place"] <= _MOST_BARS else outlooks.zones
        more = f" (the first {_MOST_BARS})" * (outlook.sizes["place"] > _MOST_BARS)
        outlook = outlook.isel(period=periods, place=slice(_MOST_BARS))
        labels = place_labels(outlook)
        draw = lambda rows, axes: draw_bars(view, rows, labels, axes)  # noqa: E731
        size = _bar_size(labels)
    return [
        Panel(f"{view.title}, {label}{more}", partial(draw, outlook.isel(period=at)), **size)
        for at, label in enumerate(outlook.label.to_numpy())
    ]


def map_figures(outlooks: Outlooks, cells: CellMap) -> dict[str, list[Panel]]:
    shown = {"outlook_map": TERCILE, "percent_of_normal_map": _PERCENT, "skill_map": _SKILL}
    return {name: _panels(outlooks, cells, view) for name, view in shown.items()}
