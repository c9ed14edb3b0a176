"""Drawing values on the places, over coasts and borders."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ktarma.core.arrays import Array
from ktarma.report.colours import COLOURS
from ktarma.report.geography import Backdrop, Box, backdrop, paths, users_outlines
from ktarma.report.layout import Layout


def _longitude(degrees: float, _: object) -> str:
    degrees = (degrees + 180) % 360 - 180
    return f"{abs(degrees):g}°{'W' if degrees < 0 else 'E'}"


def _latitude(degrees: float, _: object) -> str:
    return f"{abs(degrees):g}°{'S' if degrees < 0 else 'N'}" if abs(degrees) <= 90 else ""


def degree_ticks(axes: Axes) -> None:
    axes.tick_params(labelsize=8, length=2)
    for axis, label in ((axes.xaxis, _longitude), (axes.yaxis, _latitude)):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(label))


class CellMap:
    """Values are given for the rows of `layout.cells`."""

    def __init__(self, cells: pd.DataFrame, settings: Mapping[str, Any] | None = None) -> None:
        self.layout, self._settings = Layout(cells), settings

    @property
    def _frame(self) -> Box:
        return self.layout.frame(self.layout.aspect)

    def size(self, below: float = 0.9) -> dict[str, Any]:
        """Of a panel that holds the map, and `below` inches of legends."""
        return {"inches": (5.4, 4.6 * self.layout.aspect + 0.9 + below), "margins": (0.6, 0.3, 0.2)}

    @cached_property
    def _backdrop(self) -> Backdrop:
        outlines = users_outlines(self._settings) if self._settings else []
        return backdrop(self.layout.frame(self.layout.aspect, zoom=1.05), outlines)

    def _draw_backdrop(self, axes: Axes) -> None:
        drawn, (west, south, east, north) = self._backdrop, self._frame
        for rings, colour in ((drawn.land, "land"), (drawn.lakes, "sea")):
            filled = PolyCollection(rings, facecolors=COLOURS[colour], linewidths=0, zorder=0)
            axes.add_collection(filled)
        for lines, colour, width, order in (
            (drawn.rivers, "water_line", 0.4, 0.5),
            (drawn.land, "coast", 0.4, 2),
            (drawn.borders, "border", 0.6, 2),
            (drawn.outlines, "outline", 0.6, 2),
        ):
            style = {"colors": COLOURS[colour], "linewidths": width, "zorder": order}
            axes.add_collection(LineCollection(lines, **style))  # type: ignore[arg-type]
        axes.set(xlim=(west, east), ylim=(south, north), facecolor=COLOURS["sea"])
        axes.set_aspect(self.layout.stretch)
        axes.spines[:].set(visible=True, linewidth=0.5)
        degree_ticks(axes)
        if drawn.borders:
            note = "Borders are not authoritative"
            axes.text(0.99, 0.01, note, transform=axes.transAxes, ha="right", va="bottom", size=6)

    def paint(self, axes: Axes, values: Array, **colours: Any) -> ScalarMappable:
        self._draw_backdrop(axes)
        if not self.layout.grid:
            return self._points(axes, np.ones(len(values), bool), c=values, **colours)
        x, y = (axis.edges for axis in self.layout.grid)
        return axes.pcolormesh(x, y, self.layout.gridded(values), rasterized=True, **colours)

    def _points(self, axes: Axes, which: Array, **style: Any) -> ScalarMappable:
        x, y = self.layout.lon[which], self.layout.lat[which]
        style.setdefault("edgecolors", COLOURS["hatch"])
        style.update(linewidths=0.5, zorder=3)
        return axes.scatter(x, y, np.clip(6000 / len(which), 6, 130), **style)

    def cover(self, axes: Axes, which: Array, colour: str, hatch: str, ink: str) -> None:
        if not which.any():
            return
        if not self.layout.grid:
            self._points(axes, which, facecolors=colour, hatch=hatch, edgecolors=ink)
            return
        rings = paths([self.layout.area(which)], self.layout.frame(1, zoom=2))
        shape = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        style: dict[str, Any] = {"facecolor": colour, "edgecolor": ink}
        axes.add_artist(PathPatch(shape, hatch=hatch, linewidth=0, zorder=1.5, **style))

    def number_zones(self, axes: Axes) -> None:
        """At each zone's middle; where points are few, beside every one."""
        layout, zones = self.layout, np.unique(self.layout.zone[self.layout.zone > 0])
        few = not layout.grid and len(layout.zone) <= 30
        middles = (layout.middle(layout.zone == zone) for zone in zones if len(zones) <= 40)
        spots = np.flatnonzero(layout.zone > 0) if few else middles
        self.number(axes, {int(at): f"{layout.zone[at]:g}" for at in spots}, beside=few)

    def number(self, axes: Axes, numbers: Mapping[int, str], beside: bool) -> None:
        box = {"boxstyle": "circle,pad=0.12", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
        for at, number in numbers.items():
            axes.annotate(
                number,
                (self.layout.lon[at], self.layout.lat[at]),
                (10, 0) if beside else (0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                size=7.5,
                zorder=4,
                bbox=None if beside else box,
            )
