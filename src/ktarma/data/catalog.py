"""Which files a path means, and which years each holds. Light enough for the Snakefile."""

import glob
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ktarma.core.errors import InputError
from ktarma.core.files import PathLike
from ktarma.data.files.kinds import DataFile, first_day_and_length, is_side_file, unpacked


def list_files(path: str) -> list[Path]:
    """The data files that a file, a folder or a glob pattern names, sorted."""
    target = Path(path).expanduser()
    if target.is_file():
        return [target]
    if target.is_dir():
        found = list(target.iterdir())
    else:
        # Path.glob takes no absolute patterns.
        found = [Path(name) for name in glob.glob(str(target), recursive=True)]  # noqa: PTH207
    # A broken link stays in the list, so that it is reported and not skipped.
    files = sorted(file for file in found if not file.is_dir() and not is_side_file(file.name))
    if files:
        return files
    if target.is_dir():
        raise InputError(
            f"The folder {path} holds no data files; for subfolders use {path}/*/*.nc."
        )
    raise InputError(f"No file matches {path}; check the path, which is relative to {Path.cwd()}.")


def find_files(path: PathLike | Iterable[PathLike]) -> list[Path]:
    """As `list_files`, for one path or several."""
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not paths:
        raise InputError("The list of files is empty; give a file, a folder or a pattern.")
    return list(dict.fromkeys(file for each in paths for file in list_files(os.fspath(each))))


def years_held(path: Path, columns: str | Mapping[str, Any] | None = None) -> set[int]:
    """The years in which the file has a time step."""
    if path.suffix.lower() == ".grd":
        return {first_day_and_length(path.name, str(path))[0].year}
    with unpacked([path], columns) as files:
        return set().union(*map(_years, files))


def _years(file: DataFile) -> set[int]:
    if file.is_table:
        from ktarma.data.tables.reading import months_held
    else:
        from ktarma.data.grids.opening import months_held
    return {month // 12 for month in months_held(file)}
