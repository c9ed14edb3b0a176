"""Collecting what a reader finds into a few rows of the data-quality table."""

from collections.abc import Iterable, Sequence

import numpy as np

from ktarma.data.field import Note
from ktarma.months import format_months


def listing(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


class Findings:
    """One note for each kind of finding, however many cells and months it touches."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str], tuple[set[int], set[str]]] = {}

    def add(
        self,
        finding: str,
        action: str,
        months: Iterable[int] = (),
        places: Sequence[str] | np.ndarray = (),
    ) -> None:
        all_months, all_places = self._found.setdefault((finding, action), (set(), set()))
        all_months.update(map(int, months))
        all_places.update(map(str, places))

    def notes(self, variable: str) -> tuple[Note, ...]:
        return tuple(
            Note(
                variable,
                listing(sorted(places), most=3) or "all",
                format_months(months) or "all",
                finding,
                action,
            )
            for (finding, action), (months, places) in self._found.items()
        )
