"""`ktarma check`: how a file of rain is understood."""

import textwrap
from collections.abc import Iterable, Mapping

from ktarma.core.files import PathLike
from ktarma.data.catalog import find_files
from ktarma.data.description import describe
from ktarma.data.field import Field
from ktarma.data.reading import read_rain_field
from ktarma.data.region_setting import load_region

_WIDTH = 100


def check(
    path: PathLike | Iterable[PathLike],
    variable: str | None = None,
    units: str | None = None,
    region: PathLike | Mapping[str, float] = "all",
    start: str | None = None,
    season: str | None = None,
    columns: str | None = None,
) -> str:
    """The text to print."""
    field = read_rain_field(
        find_files(path),
        variable=variable,
        units=units,
        region=load_region(region),
        start=start,
        season=season,
        columns=columns,
    )
    return description(field)


def description(field: Field) -> str:
    rows = describe(field)
    indent = max(len(label) for label, _ in rows) + 2
    return "\n".join(
        textwrap.fill(
            text,
            _WIDTH,
            initial_indent=label.ljust(indent),
            subsequent_indent=" " * indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, text in rows
    )
