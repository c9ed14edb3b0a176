"""Arrays with a JSON header, for the files that jobs hand to each other. No pickle."""

import json
from typing import Any

import numpy as np

from ktarma.arrays import Array
from ktarma.files import PathLike, atomic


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
