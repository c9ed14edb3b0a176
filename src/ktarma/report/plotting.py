"""The report's map and fan chart, for an outlook in Python."""

import xarray as xr
from matplotlib import pyplot
from matplotlib.axes import Axes

from ktarma.core.errors import InputError
from ktarma.data.field import listing
from ktarma.outlook.lattice import off_lattice
from ktarma.report import labels
from ktarma.report.map_figures import TERCILE, draw_bars, draw_map, place_labels
from ktarma.report.maps import CellMap
from ktarma.report.outlook_figures import draw_fan
from ktarma.report.periods import MONTHS, by_period, chosen_period


def plot_outlook(
    forecast: xr.Dataset,
    period: str | None = None,
    place: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The map of the likeliest tercile, or the fan chart of a `place`, from `Outlook.forecast`.

    period: a month, like "Mar" or "2021-03", or three months or a season, like "Oct-Dec". None is
        the first season, or else the next three months. On a fan chart it is shaded, if given.
    Places without coordinates get bars, and a lone place its fan. The map is hatched unless
    `forecast` was given a backtest that shows skill.
    """
    if not isinstance(forecast, xr.Dataset) or "recent_mm" not in forecast:
        raise InputError("`forecast` must be a result of `Outlook.forecast()`, with all it holds.")
    outlook = by_period(off_lattice(forecast))
    names = list(map(str, outlook.place.to_numpy()))
    if place is not None and str(place) not in names:
        raise InputError(f"The outlook has no place '{place}'; it has {listing(names)}.")
    shown = outlook.isel(period=chosen_period(outlook, period, "period"))
    if ax is None:
        _, ax = pyplot.subplots(layout="constrained")
    if place is not None or len(names) == 1:
        name = names[0] if place is None else str(place)
        draw_fan(outlook.isel(place=names.index(name)), ax)
        if period is not None and MONTHS in outlook.kind:
            first = int(shown.start) - 0.5
            ax.axvspan(first, first + int(shown.length), color="#fff0c2", zorder=0)
        ax.set_title(labels.place(name), parse_math=False)
        return ax
    places = outlook.place.to_series().rename("cell").astype(str).to_frame().assign(zone=1)
    cells = CellMap(places.assign(**{x: outlook.coords.get(x) for x in ("lat", "lon")}))
    if cells.layout.exists:
        draw_map(cells, TERCILE, shown.isel(place=cells.layout.cells.index), ax)
    else:
        draw_bars(TERCILE, shown, place_labels(shown), ax)
    ax.set_title(f"{TERCILE.title}, {shown.label.item()}")
    return ax
