"""The array type, and arrays stored with a JSON header for jobs that must start fast."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktarma.core.files import PathLike, atomic

Array = NDArray[Any]


def save_arrays(path: PathLike, header: Any, arrays: dict[str, Array]) -> None:
    content: dict[str, Any] = {"header": np.array(json.dumps(header)), **arrays}
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez(file, **content)


def load_header(path: PathLike) -> Any:
    with np.load(path) as archive:
        return json.loads(archive["header"].item())


def load_arrays(path: PathLike) -> tuple[Any, dict[str, Array]]:
    with np.load(path) as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("header").item()), arrays


def rows_at(values: Array, positions: Array, otherwise: float = np.nan) -> Array:
    """The rows at these positions, and `otherwise` for those that lie outside."""
    inside = (positions >= 0) & (positions < len(values))
    kind = np.result_type(values, "f4")
    if not len(values):
        return np.full((*positions.shape, *values.shape[1:]), otherwise, kind)
    rows = np.asarray(values.take(positions, axis=0, mode="clip"), kind)
    rows[~inside] = otherwise
    return rows
