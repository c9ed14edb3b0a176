"""The outlook's figures: its maps, and a fan chart for each of the first zones."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ktarma.core.files import PathLike
from ktarma.core.months import format_month
from ktarma.core.netcdf import months_of
from ktarma.report.canvas import (
    MODEL_STYLES,
    MOST_ZONES,
    legend_below,
    month_axis,
    save_figures,
    zone_panels,
)
from ktarma.report.drivers import ocean_figures
from ktarma.report.map_figures import map_figures
from ktarma.report.maps import CellMap
from ktarma.report.periods import MONTHS, open_outlooks
from ktarma.report.study import Study


def draw_fan(place: xr.Dataset, axes: Axes) -> None:
    if MONTHS in place.kind:
        _months(place.isel(period=place.kind == MONTHS), axes)
    else:
        _years(place.isel(period=0), axes)


def _months(own: xr.Dataset, axes: Axes) -> None:
    before, after = months_of(own.time_recent.to_numpy()), own.start.to_numpy()
    months = month_axis(axes, list(map(format_month, [*before, *after])))
    colour = MODEL_STYLES["outlook"]["color"]
    rain = own.rain.sel(quantile=[0.05, 0.25, 0.5, 0.75, 0.95], method="nearest").to_numpy()
    axes.plot(before, own.recent_mm, "ko-", label="Observed")
    axes.plot(after, rain[2], "o-", color=colour, label="Middle estimate")
    for at, alpha, label in ((1, 0.35, "50% range"), (0, 0.18, "90% range")):
        style: dict[str, Any] = {"color": colour, "alpha": alpha, "linewidth": 0}
        axes.fill_between(after, rain[at], rain[-1 - at], label=label, **style)
    normal = np.asarray(own.normal_mm)[(months - after[0]) % 12]
    axes.plot(months, normal, label="Normal", **MODEL_STYLES["climatology"])
    axes.set(ylabel="Rain (mm a month)", ylim=(0, None))
    legend_below(axes)


def _years(own: xr.Dataset, axes: Axes) -> None:
    """For rain that is known only as one season's totals."""
    year, colour = int(own.start) // 12, MODEL_STYLES["outlook"]["color"]
    rain = own.rain.sel(quantile=[0.05, 0.25, 0.5, 0.75, 0.95], method="nearest").to_numpy()
    axes.plot(months_of(own.time_recent.to_numpy()) // 12, own.recent_mm, "ko-", label="Observed")
    axes.plot(year, rain[2], "o", color=colour, label="Middle estimate")
    for at, alpha, label in ((1, 0.35, "50% range"), (0, 0.18, "90% range")):
        height = rain[-1 - at] - rain[at]
        axes.bar(year, height, 0.6, rain[at], color=colour, alpha=alpha, label=label)
    axes.axhline(float(own.normal_mm), label="Normal", **MODEL_STYLES["climatology"])
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.use_sticky_edges = False
    axes.set(ylabel="Rain in the season (mm)", xlabel="Year in which it begins", ylim=(0, None))
    legend_below(axes)


def draw_outlook(
    *,
    tables: list[PathLike],
    outlook: PathLike,
    cells: Sequence[PathLike] = (),
    settings: Mapping[str, Any],
    files: list[PathLike],
    page: PathLike,
) -> None:
    """Of `settings`, only `region` and `zones` are read, for their outlines."""
    study, outlooks = Study(tables), open_outlooks(outlook, cells)
    figures = map_figures(outlooks, CellMap(study["zones"], settings))
    first_zones = dict(islice(study.zones.items(), MOST_ZONES))
    zones = outlooks.zones.swap_dims(place="zone")
    figures["fan_charts"] = zone_panels(first_zones, lambda x, ax: draw_fan(zones.sel(zone=x), ax))
    save_figures({**figures, **ocean_figures(study)}, files, page, study.synthetic)
