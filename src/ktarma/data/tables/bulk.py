"""A large text file's cells through pandas' parser. They are those that row by row would give."""

import codecs
import csv
import io
import warnings
from collections import defaultdict
from itertools import chain, compress, count, islice, repeat
from typing import IO, TYPE_CHECKING, NamedTuple

import numpy as np

from ktarma.core.dates import is_date
from ktarma.data.field import Floats, Ints
from ktarma.data.files.encodings import encoding_of
from ktarma.data.files.kinds import DataFile
from ktarma.data.numbers import decimal_marks, is_gap, read_number
from ktarma.data.tables.headings import role_of
from ktarma.data.tables.rows import Row

if TYPE_CHECKING:
    import pandas as pd

LARGE_BYTES = 1_000_000  # a smaller file is read before pandas is imported
_KEY_COLUMNS = 6  # whole numbers in these first columns may be times or places


class Body(NamedTuple):
    """The cells under the headings, as `Sheet` holds them."""

    texts: list[str]
    codes: Ints
    row_numbers: Ints
    widths: Ints
    parsed: dict[int, Floats]


def read_bulk(
    file: DataFile, separator: str, headings: list[str], top: list[Row], *, as_text: bool
) -> Body | None:
    """None for a small file, or for one whose rows are not a line each and at most full."""
    if len(separator) != 1 or not top or file.path.stat().st_size < LARGE_BYTES:
        return None
    first, width = top[0][0], len(headings)
    numeric = set() if as_text else _numeric(headings, top)
    frame = _frame(file, separator, first, width, numeric, top)
    parsed = {} if frame is None else {c: frame[c].to_numpy() for c in numeric}
    if numeric and not (parsed and all(map(_are_amounts, parsed.values()))):
        frame, parsed = _frame(file, separator, first, width, set(), top), {}
    if frame is None:
        return None
    index: dict[str, int] = defaultdict(count().__next__)
    gap, number = index[""], index["0.5"]
    codes = np.full((len(frame), width), number, np.int32, order="F")
    for column in range(width):
        if column in parsed:
            parsed[column] = np.asarray(parsed[column], float)
            codes[np.isnan(parsed[column]), column] = gap
        else:
            codes[:, column] = _codes(frame[column].to_numpy(), index)
    widths: Ints | None = np.full(len(codes), width, np.int32)
    ends_empty = codes[:, -1] == gap
    if ends_empty.any() and not _all_full(file, separator, top[0], len(codes), width):
        widths = _widths(file, separator, first, ends_empty, width)
    if widths is None:
        return None
    return Body(list(index), codes, np.arange(first, first + len(codes)), widths, parsed)


def _are_amounts(values: np.ndarray) -> bool:
    """pandas takes the word 'inf' for a number."""
    return values.dtype.kind in "fi" and not np.isinf(values).any()


def _codes(cells: np.ndarray, index: dict[str, int]) -> Ints:
    import pandas as pd

    # A sorted column is mostly runs of one text, which need be looked up only once.
    starts = None
    if (cells[1:1000] == cells[:-1][:999]).sum() > 900:
        starts = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
    position, texts = pd.factorize(cells if starts is None else cells[starts])
    codes = np.array([*map(index.__getitem__, texts.tolist()), index[""]], np.int32)[position]
    return codes if starts is None else np.repeat(codes, np.diff(starts, append=len(cells)))


def _numeric(headings: list[str], top: list[Row]) -> set[int]:
    """The columns that begin as amounts, in a file whose decimal mark is the point."""
    rows = [cells for _, cells in top if len(cells) == len(headings)]
    texts = set(chain(*rows))
    if decimal_marks(texts) != {"."}:
        return set()
    amounts = {
        t for t in texts if is_gap(t) or (read_number(t, ".") is not None and not is_date(t))
    }
    return {
        column
        for column, cells in enumerate(zip(*rows, strict=True))
        if role_of(headings[column]) is None
        and amounts.issuperset(cells)
        and (column >= _KEY_COLUMNS or any("." in cell for cell in cells))
    }


def _from_row(file: DataFile, first: int) -> IO[bytes]:
    """The file in UTF-8, from that row on. Most are so already, and need not be decoded."""
    with file.path.open(encoding=(encoding := encoding_of(file)), newline="") as text:
        above = "".join(islice(text, first - 1))
        if encoding != "utf-8-sig":
            return io.BytesIO(text.read().encode())
    stream = file.path.open("rb")
    stream.seek(len(above.encode()) + 3 * (stream.read(3) == codecs.BOM_UTF8))
    return stream


def _frame(
    file: DataFile, separator: str, first: int, width: int, numeric: set[int], top: list[Row]
) -> "pd.DataFrame | None":
    import pandas as pd

    # pandas prepares this list for each column, so it is short; a rarer word takes the slow way.
    gaps = {"", "NA", "NaN", "-", *filter(is_gap, set(chain(*(cells for _, cells in top))))}
    try:
        with _from_row(file, first) as stream, warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)  # of cells that it would drop
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # of words among numbers
            return pd.read_csv(
                stream,
                sep=r"\s+" if separator == " " else separator,
                names=range(width),
                index_col=False,
                # As categories, some versions of pandas would turn 007 into 7.
                dtype={c: object for c in range(width) if c not in numeric},
                na_values=dict.fromkeys(numeric, gaps),
                keep_default_na=False,
                na_filter=bool(numeric),
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (ValueError, TypeError, pd.errors.ParserWarning):
        return None


def _all_full(file: DataFile, separator: str, first: Row, rows: int, width: int) -> bool:
    """Whether the count of separators proves it: pandas refuses a row longer than the first."""
    marks, quoted = 0, separator == " " or len(first[1]) != width
    with _from_row(file, first[0]) as stream:
        while not quoted and (block := stream.read(1 << 18)):
            marks += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(separator)))
            quoted = b'"' in block
    return not quoted and marks == rows * (width - 1)


def _widths(
    file: DataFile, separator: str, first: int, ends_empty: np.ndarray, width: int
) -> Ints | None:
    """pandas fills short rows in silence, so those that end empty are counted again."""
    with file.path.open(encoding=encoding_of(file)) as stream:
        wanted = chain(ends_empty.tobytes(), repeat(1))
        lines = compress(islice(stream, first - 1, None), wanted)
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            sizes = [len(cells) for cells in (map(str.split, lines) if separator == " " else rows)]
        except csv.Error:
            return None
    # Between blanks, only positions tell which cell is empty.
    if len(sizes) != ends_empty.sum() or (separator == " " and set(sizes) - {0, width}):
        return None
    widths = np.full(len(ends_empty), width, np.int32)
    widths[ends_empty] = np.minimum(sizes, width)
    return widths
