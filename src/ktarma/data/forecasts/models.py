"""Telling several models' files apart, in one folder or pattern.

Names alone cannot: `a.nc` and `b.nc` may be two models, or the years of one. So files whose names
differ by more than dates and roles are two models only if they forecast the same things.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from pathlib import Path

import numpy as np

from ktarma.core.files import fingerprint
from ktarma.data.field import Cells, folded
from ktarma.data.forecasts.fields import Fields, Wanted
from ktarma.data.forecasts.reading import read_fields
from ktarma.data.places.geometry import bounds_of

Words = tuple[str, ...]

_FEWEST_YEARS = 5  # of hindcasts, without which files are no model of their own
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_NO_MODEL = re.compile(
    r"[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}"  # the CDS names downloads by a hash
    r"|(?:(?<![^\W_])[fh])?(?<!\d)(?:19|20)\d\d(?:(?:19|20)\d\d|(?:-?[0-3]\d(?=\d\d|\D|$)){0,3})(?!\d)"
    rf"|(?<![a-z])(?:ini?t?|ic)?{_MONTH}(?:ic)?(?![a-z])"
    r"|[fh]cs?ts?(?![a-z])|(?:re|real-?time)?forecasts?|hindcasts?"
    r"|(?<![^\W_])(?:seasonal|none|ensmean|prcp|prate|prec(?:ip)?|rain)(?![^\W_])",
    re.IGNORECASE,
)
_COUNTER = re.compile(r"(m|mem|member|ens|r|l|lead|part|s|ic)?\d{1,3}", re.IGNORECASE)


def files_by_model(
    paths: Sequence[Path], variable: str | None
) -> list[tuple[str | None, list[Path]]]:
    """Each model's short name and files. One model has no name."""
    folder = os.path.commonpath([path.absolute().parent for path in paths]) if paths else ""
    groups: dict[Words, list[Path]] = {}
    spelt: dict[Words, Words] = {}
    for path in paths:
        words = _words(path.absolute().relative_to(folder))
        groups.setdefault(spelt.setdefault(tuple(map(str.lower, words)), words), []).append(path)
    if len(groups) < 2:
        return [(None, list(paths))]
    held = {
        words: _Held.of(tuple(files), variable, fingerprint(files))
        for words, files in groups.items()
    }
    rivals = {
        frozenset(pair) for pair in combinations(held, 2) if held[pair[0]].rivals(held[pair[1]])
    }
    if not rivals:
        return [(None, list(paths))]
    models = _paired(held, rivals)
    return [
        (name, sorted(path for words in model for path in groups[words]))
        for name, model in zip(_names(models), models, strict=True)
    ]


def _words(path: Path) -> Words:
    text = re.sub(r"(\.(nc4?|cdf|gri?b2?|[tc]sv|txt|xlsx|zip|gz))+$", "", str(path), flags=re.I)
    words = re.split(r"[_/ ]|(?<!\d)\.|\.(?!\d)", _NO_MODEL.sub(" ", text))
    return tuple(dict.fromkeys(filter(None, (word.strip("-.") for word in words))))


@dataclass(frozen=True)
class _Held:
    """What some files forecast."""

    members: dict[tuple[int, int], set[str]]  # by start and target
    points: list[Cells]  # a grid's outline, or a table's places
    is_grid: bool
    kinds: set[tuple[str, int]]  # variable and length

    @staticmethod
    @lru_cache(256)
    def of(files: tuple[Path, ...], variable: str | None, _fingerprint: str) -> "_Held":
        every: list[Fields] = list(read_fields(files, Wanted.dates_only(variable)))
        members: dict[tuple[int, int], set[str]] = {}
        for fields in every:
            rows = (each.tolist() for each in (fields.start, fields.target, fields.member))
            for start, target, member in zip(*rows, strict=True):
                members.setdefault((start, target), set()).add(member)
        points = {fields.cut.points.name.tobytes(): fields.cut.points for fields in every}
        is_grid = any(fields.cut.on_grid for fields in every)
        return _Held(members, [*points.values()], is_grid, {(x.kind, x.length) for x in every})

    @property
    def is_long(self) -> bool:
        return len({start // 12 for start, _ in self.members}) >= _FEWEST_YEARS

    def rivals(self, other: "_Held") -> bool:
        if not (self.is_long and other.is_long):
            return False
        if self.kinds != other.kinds:
            return True
        pairs = [
            (x, other.members[when]) for when, x in self.members.items() if when in other.members
        ]
        # The ends of a hindcast and of its forecasts may overlap, and files may hold a member each.
        twice = sum(bool(ours & theirs) or "" in ours | theirs for ours, theirs in pairs)
        return twice > min(len(self.members), len(other.members)) / 4 and self._meets(other)

    def _meets(self, other: "_Held") -> bool:
        """Files may also hold a station or a tile each."""
        pairs = [(ours, theirs) for ours in self.points for theirs in other.points]
        if self.is_grid or other.is_grid:
            return any(_boxes_meet(*pair) for pair in pairs)
        return any({*map(folded, a.name)} & {*map(folded, b.name)} for a, b in pairs)


def _boxes_meet(ours: Cells, theirs: Cells) -> bool:
    if np.isnan([*ours.lat, *theirs.lat]).any():
        return True
    (n1, w1, s1, e1), (n2, w2, s2, e2) = (bounds_of(x.lat, x.lon) for x in (ours, theirs))
    return s1 <= n2 and s2 <= n1 and ((w2 - w1) % 360 <= e1 - w1 or (w1 - w2) % 360 <= e2 - w2)


def _paired(held: dict[Words, _Held], rivals: set[frozenset[Words]]) -> list[list[Words]]:
    """Groups join if their names differ only by counters, or a short one's name fits one model."""

    def parts(words: Words, counters: bool) -> set[str]:
        kept = (word.lower() for word in words if counters or not _COUNTER.fullmatch(word))
        return {part for word in kept for part in word.split("-")}

    def fits(words: Words, model: Words, counters: bool) -> bool:
        ours, theirs = parts(words, counters), parts(model, counters)
        is_within = bool(ours and theirs) and (ours < theirs or theirs < ours)
        return ours == theirs or (is_within and not held[words].is_long)

    models: list[list[Words]] = []
    for words in sorted(held, key=lambda words: not held[words].is_long):
        free = [x for x in models if not any({words, other} in rivals for other in x)]
        hosts = [x for x in free if fits(words, x[0], True)]
        hosts = hosts or [x for x in free if fits(words, x[0], False)]
        if len(hosts) == 1:
            hosts[0].append(words)
        else:
            models.append([words])
    return models


def _names(models: list[list[Words]]) -> list[str]:
    """The words that a model's files share, less those that all models share."""
    own = [
        [x for x in model[0] if not _COUNTER.fullmatch(x) or all(x in words for words in model)]
        for model in models
    ]
    common = {word for word in own[0] if all(word in words for words in own)}
    names = ["_".join([x for x in words if x not in common] or words)[:90] for words in own]
    return [
        name if name and names.count(name) == 1 else f"{name or 'model'}_{at}"
        for at, name in enumerate(names, 1)
    ]
