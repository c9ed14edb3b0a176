"""Result tables as CSV: marked if synthetic, and safe to open in a spreadsheet."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ktarma.core.files import PathLike, atomic, write_text

# A spreadsheet runs a cell that starts like this; a leading apostrophe keeps it text.
_FORMULA = re.compile(r"^(?='*\s*[=+\-@]|'*[\t\r])")
_ESCAPED = re.compile(r"^'(?='*\s*[=+\-@]|'*[\t\r])")
_QUOTED = re.compile(r'[,"\r\n]')
_TEXT_COLUMNS = ("cell", "place", "name", "variable", "parameter", "month", "months", "boundary")


def _edit_text(table: pd.DataFrame, pattern: re.Pattern[str], replacement: str) -> pd.DataFrame:
    def edit(value: object) -> object:
        return pattern.sub(replacement, value) if isinstance(value, str) else value

    table = table.rename(columns=edit)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        changes = {value: edit(value) for value in table[name].unique() if isinstance(value, str)}
        if changes := {old: new for old, new in changes.items() if old != new}:
            table[name] = table[name].replace(changes)
    return table


def _field(value: object) -> str:
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if _QUOTED.search(text) else text


def _fields(column: pd.Series) -> list[str]:
    """Each distinct value is written once, which is several times as quick as `to_csv`."""
    is_float = column.dtype.kind == "f"
    codes, values = pd.factorize(column + 0.0 if is_float else column)  # which turns -0 into 0
    texts = map("{:.8g}".format if is_float else _field, values.tolist())
    return np.array([*texts, ""], object)[codes].tolist()


def table_text(table: pd.DataFrame, synthetic: bool) -> str:
    escaped = _edit_text(table.assign(synthetic=synthetic), _FORMULA, "'")
    rows = zip(*(_fields(column) for _, column in escaped.items()), strict=True)
    return "\n".join([",".join(map(_field, escaped)), *map(",".join, rows), ""])


def write_table(path: PathLike, table: pd.DataFrame, synthetic: bool) -> None:
    write_text(path, table_text(table, synthetic))


def write_parts(path: PathLike, parts: Iterable[pd.DataFrame], synthetic: bool) -> None:
    """For a table too large to hold at once."""
    with atomic(path) as partial, partial.open("w", encoding="utf-8") as file:
        for at, part in enumerate(parts):
            text = table_text(part, synthetic)
            file.write(text.partition("\n")[2] if at else text)


def read_table(path: PathLike) -> pd.DataFrame:
    text = dict.fromkeys(_TEXT_COLUMNS, str)
    table = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""], low_memory=False)
    return _edit_text(table, _ESCAPED, "")
