"""The zones: their map, their seasons and the elbow curve."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from ktarma.core.files import PathLike
from ktarma.core.months import NAMES
from ktarma.report.canvas import (
    Panel,
    notice,
    save_figures,
    zone_colour,
    zone_legend,
    zone_style,
)
from ktarma.report.maps import CellMap
from ktarma.report.study import Study
from ktarma.zones.membership import NO_ZONE


def _map(study: Study, cells: CellMap, axes: Axes) -> None:
    zone = np.where(cells.layout.zone == NO_ZONE, np.nan, cells.layout.zone)
    colours = ListedColormap([zone_colour(each) for each in range(1, max(study.zones) + 1)])
    cells.paint(axes, zone, cmap=colours, vmin=0.5, vmax=colours.N + 0.5)
    cells.number_zones(axes)


def _features(study: Study, axes: Axes) -> None:
    for zone in study.zones:
        own = study["zones"][study["zones"].zone == zone]
        axes.scatter(own.mean_mm, own.sd_mm, **zone_style(study.zones, zone))
    axes.set(xlabel="Mean rain (mm)", ylabel="Standard deviation (mm)")
    zone_legend(study.zones, axes)


def _seasons(study: Study, axes: Axes) -> None:
    for zone, own in study["series"].groupby("zone"):
        means = own.rain_mm.groupby(own.month.str[-2:].astype(int)).mean()
        axes.plot(means, "o-", **zone_style(study.zones, zone))
    axes.set_xticks(range(1, 13), [name[0] for name in NAMES])
    axes.set(xlabel="Month", ylabel="Mean rain (mm)", ylim=(0, None))
    zone_legend(study.zones, axes)


def _totals(study: Study, axes: Axes) -> None:
    for zone, own in study["series"].dropna(subset="rain_mm").groupby("zone"):
        axes.plot(own.month.str[:4].astype(int), own.rain_mm, **zone_style(study.zones, zone))
    axes.set(xlabel="Year", ylabel="Rain in the season (mm)", ylim=(0, None))
    zone_legend(study.zones, axes)


def _elbow(study: Study, axes: Axes) -> None:
    curve = study["elbow"]
    axes.plot(curve.nodes, 100 * curve.explained, "o-", color="#333333")
    for flag, marker, size in (("elbow", "o", 11), ("used", "s", 16)):
        marked = curve[curve[flag]]
        style: dict[str, Any] = {"markersize": size, "fillstyle": "none", "color": "#333333"}
        axes.plot(marked.nodes, 100 * marked.explained, marker, label=flag.capitalize(), **style)
    axes.set(xlabel="Nodes", ylabel="Explained variance (%)", xticks=curve.nodes)
    axes.margins(0.08)
    axes.legend(loc="lower right", labelspacing=1.2)


def draw_zones(
    *, tables: list[PathLike], settings: Mapping[str, Any], files: list[PathLike], page: PathLike
) -> None:
    """Of `settings`, only `region` and `zones` are read, for their outlines."""
    study = Study(tables)
    cells = CellMap(study["zones"], settings)
    panels = [Panel("Mean rain through the year", partial(_seasons, study))]
    if study["series"].dropna(subset="rain_mm").month.str[-2:].nunique() == 1:
        panels = [Panel("The season's rain, year by year", partial(_totals, study))]
    if cells.layout.exists:
        panels.insert(0, Panel("Zones", partial(_map, study, cells), margins=(0.6, 0.3, 0.2)))
    elif len(study["zones"]) > len(study.zones):
        panels.insert(0, Panel("Zones", partial(_features, study)))
    elbow = Panel("Elbow curve", partial(_elbow, study))
    if study["elbow"].empty:
        elbow = notice(elbow.title, "The zones were given, so no map was trained.")
    save_figures({"zones": panels, "elbow": [elbow]}, files, page, study.synthetic)
