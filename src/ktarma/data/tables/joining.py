"""Several files or sheets as one table of months."""

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.field import Cells, listing
from ktarma.data.files import limits
from ktarma.data.places.geometry import Floats
from ktarma.data.tables.places import SAME_PLACE, folded
from ktarma.data.tables.readings import Sums, whole_months_of
from ktarma.data.values.request import Request
from ktarma.data.values.screening import coalesce


def join(parts: list[Sums], request: Request) -> tuple[int, Cells, Floats]:
    """The first month, the places and their values. Parts that overlap must agree."""
    first, cells = min(part.first for part in parts), _all_places(parts)
    months = max(part.first + len(part.total) for part in parts) - first
    limits.check_size(parts[0].label, len(cells), months)
    total, weight, covered = np.zeros((3, months, len(cells)))
    until = np.full(len(cells), min(part.span[0] for part in parts))
    position = {folded(name): at for at, name in enumerate(cells.name)}
    overlapping = []
    # A month may be split between parts, so those that follow one another are added up first.
    for part in sorted(parts, key=lambda part: part.span[0]):
        at = np.array([position[folded(name)] for name in part.cells.name])
        _check_coordinates(part, cells[at])
        rows = slice(part.first - first, part.first - first + len(part.total))
        if (until[at] > part.span[0]).any():
            overlapping.append((part, at))
            continue
        total[rows, at] += part.total
        weight[rows, at] += part.weight
        covered[rows, at] += part.covered
        until[at] = part.span[1]
    others = [part for part in parts if all(part is not each for each, _ in overlapping)]
    label = listing((part.label for part in others), most=2)
    pooled = Sums(label, cells, first, total, weight, covered, *parts[0][-3:])
    values = whole_months_of(pooled, request)
    for part, at in overlapping:
        labels = (label if len(parts) == 2 else "another file", part.label)
        for row, new in enumerate(whole_months_of(part, request), part.first - first):
            values[row, at] = coalesce(values[row, at], new, labels, format_month(first + row))
    return first, cells, values


def _all_places(parts: list[Sums]) -> Cells:
    """From south-west to north-east and by name, whatever the order of the rows."""
    every = Cells(*map(np.concatenate, zip(*(vars(p.cells).values() for p in parts), strict=True)))
    every = every[np.lexsort((np.char.lower(every.name), every.lon, every.lat))]
    return every[np.sort(np.unique(list(map(folded, every.name)), return_index=True)[1])]


def _check_coordinates(part: Sums, known: Cells) -> None:
    moved = np.hypot(known.lat - part.cells.lat, known.lon - part.cells.lon) > SAME_PLACE
    if moved.any():
        raise InputError(
            f"{part.label} puts {part.cells.name[moved][0]} at other coordinates than "
            "another file does; correct them, or give the places different names."
        )
