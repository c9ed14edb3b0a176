"""The needed rows and columns of a layer, screened and converted."""

from dataclasses import dataclass

import numpy as np

from ktarma.core.months import format_month
from ktarma.data.field import Cells, Floats, Ints
from ktarma.data.grids.calendars import DAY, HOUR
from ktarma.data.grids.layer import Layer
from ktarma.data.grids.periods import Periods
from ktarma.data.values.request import Request
from ktarma.data.values.screening import blank_fills, check_rain, hours_in

_CODES = np.array([999, 999.9, 999.99, 8888, 9998, 29999], "f4")
_MOST_CODES = 8  # more distinct values than this beyond a range are measurements


@dataclass(frozen=True, eq=False)
class Window:
    """The rows and columns are in an order common to all layers."""

    layer: Layer
    periods: Periods
    rows: Ints
    cols: Ints
    factor: Floats | None = None  # for each step

    def raw(self, steps: Ints) -> Floats:
        """The file's values, as (step, point)."""
        top = self.rows.min()
        rows = slice(top, self.rows.max() + 1)
        # A window across the seam of a global grid is two strips.
        cols = np.sort(self.cols)
        strips = np.split(cols, np.flatnonzero(np.diff(cols) > 16) + 1)
        blocks = [
            _taken(self.layer.read(steps, rows, slice(x[0], x[-1] + 1)), x - x[0], axis=2)
            for x in strips
        ]
        block = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=2)
        block = _taken(_taken(block, self.rows - top, 1), np.searchsorted(cols, self.cols), 2)
        return np.ascontiguousarray(block).reshape(len(steps), -1)

    def read(self, steps: Ints, request: Request) -> Floats:
        values, periods = self.raw(steps), self.periods
        months = periods.month[steps]
        if self.layer.meaning.valid_range:
            _apply_range(values, self.layer.meaning.valid_range, months, request)
        blank_fills(values, months, request.found, rain=request.rain)
        if self.factor is not None:
            values *= self.factor[steps, None]
        if request.rain:

            def where(step: int, point: int) -> str:
                day = "" if periods.monthly else f"-{periods.start[steps[step]] // DAY + 1:02d}"
                place = self.names(np.array([point]))[0]
                return f"{self.layer.label}, {format_month(months[step])}{day}, {place}"

            hours = (
                hours_in(periods.season) if periods.season else periods.length[steps, None] / HOUR
            )
            check_rain(values, where, request.found, packed=True, hours=hours)
        return values

    def names(self, points: Ints) -> np.ndarray:
        row, col = np.divmod(points, len(self.cols))
        if self.layer.stations is not None:
            return self.layer.stations.name[self.cols[col]]
        return Cells.at(self.layer.lat[self.rows[row]], self.layer.lon[self.cols[col]]).name


def _taken(block: Floats, positions: Ints, axis: int) -> Floats:
    as_it_is = np.array_equal(positions, np.arange(block.shape[axis]))
    return block if as_it_is else block.take(positions, axis)


def _apply_range(
    values: Floats, valid: tuple[float, float], months: Ints, request: Request
) -> None:
    """Blank the flags outside a valid range, in place, and keep the measurements.

    A range often outlives a sum, a change of unit or unpacking.
    """
    low, high = valid
    outside = (values < low - 1e-6 * abs(low)) | (values > high + 1e-6 * abs(high))
    if not outside.any():
        return
    beyond = values[outside]
    is_flag = np.isin(beyond.clip(-1e30, 1e30).astype("f4"), _CODES)
    if request.rain:
        is_flag |= (beyond < -0.05) | (beyond > 1e5)
    else:
        distinct, inside = len(np.unique(beyond)), np.unique(values[~outside & ~np.isnan(values)])
        is_flag |= distinct <= min(max(len(inside), 2), _MOST_CODES)
    values[outside] = np.where(is_flag, np.nan, beyond)
    steps = np.nonzero(outside)[0]
    for chosen, action in ((is_flag, "treated as missing"), (~is_flag, "kept: the range is stale")):
        if chosen.any():
            finding = f"values outside the file's valid range, {low:g} to {high:g}"
            request.found.add(finding, action, np.unique(months[steps[chosen]]))
