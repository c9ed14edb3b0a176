"""The figures' common look, and saving them.

A figure is a list of panels, which are laid side by side as tiles of one size. The page gets each
tile as a picture of its own, so that they can stack on a phone. Margins are fixed, and the tiles
are cut from the PNG, since a layout engine and a second drawing would treble the time.
"""

import base64
import io
import math
import textwrap
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator
from PIL import Image

from ktarma.core.arrays import Array
from ktarma.core.files import PathLike, atomic, write_json
from ktarma.core.months import NAMES, parse_month

# Paul Tol's muted scheme for zones, and Okabe and Ito's for models.
_ZONE_COLOURS = [
    *("#332288", "#44AA99", "#CC6677", "#999933", "#88CCEE", "#882255"),
    *("#117733", "#DDCC77", "#AA4499", "#661100", "#6699CC", "#888888"),
]
MODEL_STYLES: dict[str, dict[str, Any]] = {
    "outlook": {"color": "#0072B2", "marker": "o"},
    "statistical": {"color": "#E69F00", "marker": "P"},
    "without_ocean": {"color": "#882255", "marker": "X"},
    "seasonal": {"color": "#56B4E9", "marker": "v"},
    "climatology": {"color": "#777777", "marker": "", "linestyle": "--"},
    "ktarma": {"color": "#D55E00", "marker": "s"},
    "karma": {"color": "#009E73", "marker": "^"},
    "barma": {"color": "#CC79A7", "marker": "D"},
}
GUIDE: dict[str, Any] = {"color": "#777777", "linewidth": 0.8, "linestyle": "--"}
MOST_ZONES = 12  # in a figure of the outlook; the page and the tables have them all
_DPI = 150
_TILE = "tile"  # marks axes with fixed margins; Matplotlib lays out those of a user
_TITLE, _TOP = 0.4, 0.2  # inches above the axes, of which the page gets only the second
_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.markersize": 3.5,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.6,
    "hatch.linewidth": 0.4,
    "text.parse_math": False,  # a $ in a user's name is text
    "pdf.fonttype": 42,
}


class Panel(NamedTuple):
    title: str
    draw: Callable[[Axes], None]
    plain_title: str = ""  # for a title that the font cannot set
    inches: tuple[float, float] = (4.6, 3.6)
    margins: tuple[float, float, float] = (0.75, 0.55, 0.2)  # left, bottom and right, in inches


def settable(name: str, otherwise: str) -> str:
    """A user's name, unless the figures' font would show it as boxes or back to front."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    fits = all(
        font.get_char_index(ord(letter)) and unicodedata.bidirectional(letter) not in ("R", "AL")
        for letter in name
    )
    return name if fits else otherwise


def short_label(name: str, otherwise: str, most: int) -> str:
    """The middle is cut, since long names often differ only at the end."""
    name = settable(name, otherwise)
    return name if len(name) <= most else f"{name[: most - 8]}…{name[-7:]}"


def zone_panels(zones: Mapping[int, str], draw: Callable[[int, Axes], None]) -> list[Panel]:
    return [Panel(name, partial(draw, zone), f"Zone {zone}") for zone, name in zones.items()]


def zone_colour(zone: int) -> str:
    return _ZONE_COLOURS[(zone - 1) % len(_ZONE_COLOURS)]


def _raise_bottom(axes: Axes, pixels: float) -> None:
    box = axes.get_position(original=True)
    share = pixels / axes.figure.bbox.height
    axes.set_position((box.x0, box.y0 + share, box.width, box.height - share))


def legend_below(axes: Axes, columns: int = 3, handles: Sequence[Any] | None = None) -> None:
    handles = axes.get_legend_handles_labels()[0] if handles is None else handles
    if handles and axes.get_gid() != _TILE:
        axes.legend(handles=handles, fontsize="small")
    elif handles:
        legend = axes.figure.legend(handles=handles, loc="lower center", ncols=columns)
        _raise_bottom(axes, legend.get_window_extent().height)


def zone_legend(zones: Mapping[int, str], axes: Axes) -> None:
    if 1 < len(zones) <= MOST_ZONES:
        legend_below(axes, 4 if max(map(len, zones.values())) < 9 else 2)


def zone_style(zones: Mapping[int, str], zone: int) -> dict[str, Any]:
    return {"color": zone_colour(zone), "label": short_label(zones[zone], f"Zone {zone}", 20)}


def bar_below(axes: Axes, painted: ScalarMappable, label: str) -> Colorbar:
    """Between a map and its legend, so it is to be called after `legend_below`."""
    if axes.get_gid() != _TILE:
        return axes.figure.colorbar(painted, ax=axes, location="bottom", label=label, shrink=0.8)
    inch, bottom = _DPI / axes.figure.bbox.height, axes.get_position(original=True).y0
    holder = axes.figure.add_axes((0.15, bottom + 0.15 * inch, 0.75, 0.12 * inch))
    _raise_bottom(axes, 0.6 * _DPI)
    return Colorbar(holder, painted, orientation="horizontal", label=label)


def month_axis(axes: Axes, months: Sequence[str]) -> Array:
    """Label the x axis for these months, and return their positions on it."""
    numbers = np.array([parse_month(month) for month in months])
    steps = (1, 2, 3, 6, 12, 24, 60, 120, 240, 1200)
    step = next(each for each in steps if np.ptp(numbers) <= 6.5 * each)

    def label(position: float, _: object) -> str:
        year, month = divmod(round(position), 12)
        return str(year) if step >= 12 else f"{NAMES[month]}\n{year}"

    axes.xaxis.set(major_locator=MultipleLocator(step), major_formatter=FuncFormatter(label))
    return numbers


def _shape(panels: Sequence[Panel]) -> tuple[int, int]:
    columns = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
    return math.ceil(len(panels) / columns), columns


def _tile(panels: Sequence[Panel]) -> tuple[int, int]:
    """Its width and height in pixels."""
    width, height = (max(panel.inches[at] for panel in panels) for at in (0, 1))
    return round(width * _DPI), round(height * _DPI)


def tile_axes(tile: Any, margins: tuple[float, float, float], top: float) -> Axes:
    """In a subfigure, within margins in inches."""
    (left, bottom, right), (width, height) = margins, tile.bbox.size / _DPI
    size = 1 - (left + right) / width, 1 - (bottom + top) / height
    return tile.add_axes((left / width, bottom / height, *size), gid=_TILE)


def _figure(panels: Sequence[Panel], synthetic: bool) -> Figure:
    (rows, columns), (width, height) = _shape(panels), (side / _DPI for side in _tile(panels))
    figure = Figure((width * columns, height * rows), _DPI)
    FigureCanvasAgg(figure)
    tiles = figure.subfigures(rows, columns, squeeze=False, wspace=0, hspace=0).flat
    for panel, tile in zip(panels, tiles, strict=False):
        title = settable(panel.title, panel.plain_title)
        title = textwrap.fill(title, int(11 * width), max_lines=2, placeholder="…")
        tile.text(0.02, 1 - (_TITLE - 0.03) / height, title, size=10.5, va="bottom", linespacing=1)
        if synthetic:
            mark: dict[str, Any] = {"ha": "right", "va": "top", "size": 8, "color": "#B00020"}
            tile.text(1 - 0.2 / width, 1 - (_TITLE + 0.03) / height, "SYNTHETIC DATA", **mark)
        panel.draw(tile_axes(tile, panel.margins, _TITLE + _TOP))
    return figure


def _write_png(pixels: Array, target: Path | io.BytesIO) -> None:
    """Harder packing would take twice as long, and save little."""
    picture = Image.fromarray(pixels).convert("RGB")
    picture.save(target, "png", dpi=(_DPI, _DPI), compress_level=3)


def _for_page(panels: Sequence[Panel], pixels: Array) -> Iterator[dict[str, Any]]:
    """The page sets the titles itself, since a browser has fonts for every script."""
    (_, columns), (width, height) = _shape(panels), _tile(panels)
    for at, panel in enumerate(panels):
        top, left = at // columns * height, at % columns * width
        tile, buffer = (
            pixels[top + round(_TITLE * _DPI) : top + height, left : left + width],
            io.BytesIO(),
        )
        _write_png(tile, buffer)
        png = base64.b64encode(buffer.getvalue()).decode()
        yield {"title": panel.title, "png": png, "width": tile.shape[1], "height": tile.shape[0]}


def save_figures(
    figures: Mapping[str, Sequence[Panel]],
    files: Sequence[PathLike],
    page: PathLike | None,
    synthetic: bool,
) -> None:
    """Each of `files` is named after its figure. `page` gets the single panels of all figures."""
    tiles = {}
    with mpl.rc_context(_STYLE):
        for name, panels in figures.items():
            figure = _figure(panels, synthetic)
            figure.canvas.draw()
            pixels = np.array(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]
            tiles[name] = list(_for_page(panels, pixels)) if page else []
            for path in (Path(each) for each in files if Path(each).stem == name):
                with atomic(path) as unfinished:
                    if path.suffix == ".png":
                        _write_png(pixels, unfinished)
                    else:
                        figure.savefig(unfinished, metadata={"CreationDate": None})
    if page:
        write_json(page, tiles)


def notice(title: str, text: str) -> Panel:
    """In place of a figure that has nothing to show."""

    def draw(axes: Axes) -> None:
        axes.text(0.5, 0.5, text, ha="center")
        axes.set_axis_off()

    return Panel(title, draw, inches=(4.6, 1.6), margins=(0.2, 0.2, 0.2))
