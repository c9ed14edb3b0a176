"""How much input is accepted. All India at 0.25° over 125 years is 26 million cell-months."""

from ktarma.core.errors import InputError

MAX_CELLS = 250_000
MAX_CELL_MONTHS = 200_000_000
MAX_WINDOW_POINTS = 1_000_000
MAX_AXIS_LENGTH = 20_000_000  # of any dimension, which is read whole
MAX_GRIB_POINTS = 50_000_000  # in one message, which is too
MAX_TABLE_BYTES = 1_000_000_000
MAX_OUTLINE_BYTES = 200_000_000
MAX_OUTLINE_DEPTH = 50  # collections within collections
MAX_NAME_LENGTH = 200
MAX_UNPACKED_BYTES = 10_000_000_000

_CUT = "cut it to the region and period of the study"
_COARSER = "set a smaller `region` or use coarser data"


def check_count(label: str, count: int, limit: int, what: str, advice: str = _CUT) -> None:
    if count > limit:
        raise InputError(f"{label} has {count:,} {what}, above the limit of {limit:,}; {advice}.")


def check_size(label: str, cells: int, months: int, points: int = 0) -> None:
    """`points` are those of a grid that must be read for the cells."""
    check_count(label, cells, MAX_CELLS, "cells in the region", _COARSER)
    if cells * months > MAX_CELL_MONTHS:
        raise InputError(
            f"{label} has {cells:,} cells over {months:,} months, above the limit of "
            f"{MAX_CELL_MONTHS:,} cell-months; set a smaller `region` or a shorter `period`."
        )
    check_count(label, points, MAX_WINDOW_POINTS, "grid points around the cells", _COARSER)


def check_name(name: str, where: str) -> None:
    """Every name in an array takes the room of the longest."""
    label = f"{where}: the name '{name[:20]}…'"
    check_count(label, len(name), MAX_NAME_LENGTH, "characters", "shorten it")


def check_axes(label: str, shape: tuple[int, ...]) -> None:
    check_count(label, max(shape, default=0), MAX_AXIS_LENGTH, "values along one axis")


def check_bytes(label: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{label} holds {size / 1e6:,.0f} MB, above the limit of {limit / 1e6:,.0f} MB "
            f"for its kind of file; {_CUT}."
        )
