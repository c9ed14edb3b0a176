"""Numbers as they are typed: decimal commas, thousands marks and words for a gap."""

import re
from collections.abc import Iterable

_GAPS = {
    "", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "null", "none", "missing",
    "nd", "n.d.", "no data", "nodata", "\\n", "m",
}  # fmt: skip
_NO_VALUE = re.compile(r"[-–—.*?]+")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?(e[-+]?\d+)?",
        re.IGNORECASE,
    )
    for mark, group in ((".", ","), (",", "."))
}
_PLAIN = {mark: str.maketrans(mark, ".", f"{group} '’") for mark, group in (".,", ",.")}


def is_gap(text: str) -> bool:
    return text.lower() in _GAPS or bool(_NO_VALUE.fullmatch(text))


def is_trace(text: str) -> bool:
    return text.lower() in ("t", "tr", "trace")


def read_number(text: str, mark: str) -> float | None:
    """The number, if the text is one when `mark` is the decimal mark."""
    return float(text.translate(_PLAIN[mark])) if _FORMS[mark].fullmatch(text) else None


def is_number(text: str) -> bool:
    return any(form.fullmatch(text) for form in _FORMS.values())


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some text proves to be decimal: 12,5 does so, and 1,250 does not."""
    proven = set()
    for text in texts:
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(fitting) == 1:
            proven.add(fitting[0])
    return proven
