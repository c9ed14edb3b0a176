"""Numbers as they are typed: decimal commas, thousands marks and words for a gap."""

import re
from collections.abc import Iterable

from ktarma.data.units import parse_units

GAPS = {
    "", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "null", "none", "missing",
    "nd", "n.d.", "no data", "nodata", "\\n", "m", "s/d", "sd", "n/d", "k.a.", "#n/d", "#nv",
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
_WITH_UNIT = re.compile(r"([-+]?[\d.,' ]{0,20}\d) ?([^\d\s.,].{0,19})")
_TRACE = re.compile(r"t|tr\.?|traces?|traza|ttu|nil|< ?(0?[.,]\d+|1)( ?mm)?", re.IGNORECASE)
_PLAIN = {mark: str.maketrans(mark, ".", f"{group} '’") for mark, group in (".,", ",.")}


def is_gap(text: str) -> bool:
    return text.lower() in GAPS or bool(_NO_VALUE.fullmatch(text))


def is_trace(text: str) -> bool:
    return bool(_TRACE.fullmatch(text))


def split_unit(text: str) -> tuple[str, str]:
    """'12.5 mm' as '12.5' and 'mm'; any other text has no unit."""
    match = None if text[-1:].isdigit() else _WITH_UNIT.fullmatch(text)
    if match and (re.fullmatch("[°º] ?[CF]|hPa", match[2]) or parse_units(match[2])):
        return match[1], match[2]
    return text, ""


def read_number(text: str, mark: str) -> float | None:
    """The number, if the text is one when `mark` is the decimal mark."""
    return float(text.translate(_PLAIN[mark])) if _FORMS[mark].fullmatch(text) else None


def is_number(text: str) -> bool:
    return bool(_FORMS["."].fullmatch(text) or _FORMS[","].fullmatch(text))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some text proves to be decimal: 12,5 does so, and 1,250 does not."""
    proven = set()
    for text in texts:
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(fitting) == 1:
            proven.add(fitting[0])
    return proven


def numeric_codes(texts: Iterable[str]) -> list[float]:
    """Those of some missing codes that are numbers, so that 999 also stands for 999.0."""
    return [x for text in texts if (x := read_number(text.replace(",", "."), ".")) is not None]
