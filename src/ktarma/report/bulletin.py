"""One period of the outlook on one A4 page, to hand on."""

import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from ktarma.core.files import PathLike, read_json, write_text
from ktarma.data.field import listing
from ktarma.report import drivers, geography, labels, sentences, summaries, towns
from ktarma.report.advice import TOO_NARROW
from ktarma.report.canvas import Panel, save_figures, settable, short_label, tile_axes
from ktarma.report.cautions import cautions
from ktarma.report.explorer import nouns
from ktarma.report.layout import Layout
from ktarma.report.map_figures import TERCILE, draw_bars, draw_map, on_cells, place_labels
from ktarma.report.maps import CellMap
from ktarma.report.outlook_figures import draw_fan
from ktarma.report.periods import Outlooks, chosen_period, month_name, open_outlooks
from ktarma.report.study import Study
from ktarma.report.summary import summary
from ktarma.report.tables import as_text

_A4, _MARGIN = (8.27, 11.69), 0.55  # inches
_MOST_ROWS, _MOST_EVENTS = 8, 1
_LETTER, _LINE = 0.56 / 72, 1.35 / 72  # inches for each point of a font's size
_COLUMNS = "q05 q50 q95 percent_of_normal p_below p_normal p_above p_event_*"


class _Text(NamedTuple):
    """A paragraph, or with `cells` a row of the table."""

    text: str
    size: float = 9
    weight: str = "normal"
    colour: str = "#1c1c1c"
    above: float = 0.03  # inches
    cells: Sequence[str] = ()

    @property
    def lines(self) -> list[str]:
        width = (_A4[0] - 2 * _MARGIN) / (
            _LETTER * self.size * (1 + 0.15 * (self.weight == "bold"))
        )
        return textwrap.wrap(self.text, int(width), max_lines=6, placeholder="…")

    @property
    def height(self) -> float:
        lines = max([len(self.lines), *(each.count("\n") + 1 for each in self.cells)])
        return self.above + _LINE * self.size * lines


def _heading(text: str) -> _Text:
    return _Text(text, 10.5, "bold", "#005a8e", 0.12)


def _write(sheet: Any, texts: Sequence[_Text], top: float) -> None:
    """Downwards from `top`, in inches from the sheet's foot."""
    for each in texts:
        style = {"size": each.size, "weight": each.weight, "color": each.colour, "va": "top"}
        put = partial(sheet.text, y=(top - each.above) / _A4[1], linespacing=1.3, **style)
        put(x=_MARGIN / _A4[0], s="\n".join(each.lines))
        for at, cell in enumerate(each.cells[:-1]):
            put(x=(2.6 + 3.75 * at / (len(each.cells) - 2)) / _A4[0], s=cell, ha="right")
        if each.cells:
            put(x=6.5 / _A4[0], s=each.cells[-1])
        top -= each.height


def _listed(
    outlooks: Outlooks, study: Study, layout: Layout, noun: str, has_outlines: bool
) -> tuple[str, xr.Dataset, dict[str, int]]:
    """The table's title and rows, and by their names where they lie in `layout`, or -1."""
    outlook, cells = outlooks.finest, pd.Index(layout.cells.cell)
    places = pd.Index(outlook.place.to_numpy())
    if noun == "cell" and not has_outlines and (large := towns.largest(layout, _MOST_ROWS)):
        rows = outlook.isel(place=places.get_indexer(cells[list(large.values())]))
        return "The largest towns", rows, large
    if noun == "place" and not has_outlines:
        rows = outlook.isel(
            place=np.argsort(-np.abs(outlook.lean.values), stable=True)[:_MOST_ROWS]
        )
        title = "The places" + " with the strongest leans" * (len(places) > _MOST_ROWS)
        return title, rows, dict(zip(rows.place.values, cells.get_indexer(rows.place), strict=True))
    zones, members = outlooks.zones, study["zones"].groupby("zone").cell
    sizes = members.size()[zones.zone.to_numpy()].to_numpy()
    rows = zones.isel(place=np.sort(np.argsort(-sizes, stable=True)[:_MOST_ROWS]))
    owned = (cells.isin(members.get_group(zone)) for zone in rows.zone.to_numpy())
    middles = [layout.middle(own) if own.any() else -1 for own in owned]
    title = (
        f"The {'largest ' * (len(sizes) > _MOST_ROWS)}{'districts' if has_outlines else 'zones'}"
    )
    return title, rows, dict(zip(rows.place.values, middles, strict=True))


def _table(rows: xr.Dataset, names: Sequence[str]) -> list[_Text]:
    table = summaries.forecasts(rows)
    table = table.drop(columns=table.filter(like="p_event_").columns[_MOST_EVENTS:])
    brief = table.verdict.str.replace(f": {TOO_NARROW}", "*").str.partition(":")[0]
    table = as_text(table.assign(verdict=brief), f"{_COLUMNS} verdict")
    headings = [textwrap.fill(each.heading, 8, break_long_words=False) for each in table.columns]
    return [_Text("", 7, colour="#505050", cells=headings)] + [
        _Text(f"{at}  {short_label(labels.place(name), f'Place {at}', 22)}", 8, cells=row)
        for at, (name, row) in enumerate(zip(names, table.rows, strict=True), 1)
    ]


def _picture(
    whole: Outlooks, at: int, cells: CellMap, rows: xr.Dataset, spots: Mapping[str, int], tile: Any
) -> None:
    """The map with the table's numbers, or what stands for it."""
    layout, places = cells.layout, whole.finest
    if layout.exists:
        axes = tile_axes(tile, (0.9, 0.3, 0.7), 0.1)
        draw_map(cells, TERCILE, on_cells(whole, layout.cells).isel(period=at), axes)
        cells.number(
            axes, {x: str(n) for n, x in enumerate(spots.values(), 1) if x >= 0}, not layout.grid
        )
    elif places.sizes["place"] == 1:
        draw_fan(places.isel(place=0), tile_axes(tile, (1.2, 0.6, 0.7), 0.2))
    else:
        draw_bars(TERCILE, rows, place_labels(rows), tile_axes(tile, (2.8, 0.6, 1.5), 0.2))


def write_bulletin(
    *,
    tables: list[PathLike],
    outlook: PathLike,
    cells: Sequence[PathLike] = (),
    provenance: PathLike,
    sheets: list[PathLike],
    text: PathLike,
) -> None:
    """The `sheets` are of the period `outlook.bulletin`, and `text` sums up the whole outlook."""
    study, origin, whole = Study(tables), read_json(provenance), open_outlooks(outlook, cells)
    write_text(text, "".join(f"{line}\n" for line in summary(study, whole)))
    settings = origin["settings"]
    at = chosen_period(whole.zones, settings["outlook"]["bulletin"], "outlook.bulletin")
    own = Outlooks(*(None if each is None else each.isel(period=at) for each in whole))  # type: ignore[arg-type]
    drawn, period = CellMap(study["zones"], settings), own.finest
    called = nouns(own, drawn.layout, study["zones"].cell)
    noun, made = called[0], labels.made_from(pd.Series(period.basis).mode()[0], settings)
    title, rows, spots = _listed(
        own, study, drawn.layout, noun, bool(settings["zones"]["outlines"])
    )
    last = month_name(int(period.start - period.lead))
    name = settable(settings["name"], "")
    above = [
        _Text(f"Rainfall outlook for {period.label.item()}", 17, "bold"),
        _Text(f"{name}{' · ' * bool(name)}made with data up to {last}", 10, colour="#505050"),
        _Text(sentences.message(period, own.zones, noun), 11, above=0.12),
        *(
            _Text(labels.plain(x), 8, colour="#b34700")
            for x in cautions(study, whole, origin, noun)
        ),
    ]
    credits = [geography.CREDIT] * drawn.layout.exists + [towns.CREDIT] * ("towns" in title)
    files = [settable(Path(each["path"]).name, "…") for each in origin["files"]]
    inputs = [f"Input files: {listing(files, 3)}."] * bool(files)
    sources = [
        *origin["citations"],
        *inputs,
        *credits,
        f"Made with ktarma {origin['versions']['ktarma']}.",
    ]
    below = [
        _heading("What drives it"),
        _Text(f"{drivers.why(study, own.zones, called[-1])} {made}".strip()),
        _heading("How far to trust it"),
        _Text(sentences.record_of(period, noun)),
        _heading(title),
        *_table(rows, list(spots)),
        _Text(
            "Rain should fall between the two ends in nine years of ten. Below and above "
            f"normal are the driest and wettest third of {labels.plain(period.normal_period)}. "
            "Odds that a place has in any year count as no lean."
            + " * Past ranges were too narrow here."
            * any(TOO_NARROW in x for x in rows.verdict.values),
            7,
            colour="#505050",
            above=0.06,
        ),
        _heading("Sources"),
        _Text(" ".join(sources), 7, colour="#505050"),
    ]

    def draw(axes: Axes) -> None:
        sheet: Any = axes.figure
        axes.remove()
        head, foot = (_MARGIN + sum(each.height for each in texts) for texts in (above, below))
        room = min(
            _A4[1] - head - foot, 6.7 * drawn.layout.aspect + 1.3 if drawn.layout.exists else 4
        )
        _write(sheet, above, _A4[1] - _MARGIN)
        _write(sheet, below, _A4[1] - head - room)
        parts = sheet.add_gridspec(3, 1, height_ratios=[head, room, _A4[1] - head - room])
        _picture(whole, at, drawn, rows, spots, sheet.add_subfigure(parts[1], facecolor="none"))

    save_figures({"bulletin": [Panel("", draw, inches=_A4)]}, sheets, None, study.synthetic)
