"""Several files or sheets as one table of months."""

import numpy as np

from ktarma.core.months import format_month
from ktarma.data.field import Cells, Floats, listing
from ktarma.data.files import limits
from ktarma.data.tables.places import SAME_PLACE
from ktarma.data.tables.readings import Sums, whole_months_of
from ktarma.data.values.request import Request
from ktarma.data.values.screening import coalesce


def join(parts: list[Sums], request: Request) -> tuple[int, Cells, Floats]:
    """The first month, the places and their values. Parts that overlap must agree."""
    first, cells = min(part.first for part in parts), Cells.union(part.cells for part in parts)
    months = max(part.first + len(part.total) for part in parts) - first
    limits.check_size(parts[0].label, len(cells), months)
    total, weight, covered = np.zeros((3, months, len(cells)))
    until = np.full(len(cells), min(part.span[0] for part in parts))
    overlapping = []
    # A month may be split between parts, so those that follow one another are added up first.
    for part in sorted(parts, key=lambda part: part.span[0]):
        at = cells.positions_of(part.cells, part.label, SAME_PLACE)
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
