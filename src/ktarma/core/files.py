"""Checksums, and writing so that a kill leaves the old file or the new one, never a part."""

import errno
import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ktarma.core.errors import WriteError

PathLike = str | os.PathLike[str]
REFUSED_WRITES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
_PARTIAL = re.compile(r"(\.\d+)?\.partial\..+")


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Name `path` if the block fails to write, which the system's own error seldom does."""
    try:
        yield
    except OSError as error:
        raise WriteError(error.errno, error.strerror or str(error), os.fspath(path)) from None


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a hidden name beside `path`, which replaces `path` if the block succeeds."""
    target = Path(path)
    partial = target.with_name(f".{os.getpid()}.partial.{target.name}")
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with _true_cause(partial):
                yield partial
            partial.replace(target)
        finally:
            remove(partial)


@contextmanager
def _true_cause(path: Path) -> Iterator[None]:
    """Libraries hide a full disk behind errors of their own."""
    try:
        yield
    except Exception as error:
        # Matplotlib fails anew while it closes a PDF.
        if isinstance(first := error.__context__, OSError) and first.errno in REFUSED_WRITES:
            raise first from None
        # NetCDF says "HDF error" or "Permission denied", so ask the system itself.
        if isinstance(error, PermissionError) or str(error).startswith("NetCDF"):
            with path.open("ab") as file:
                file.write(os.urandom(2**20))
            raise OSError(errno.EIO, getattr(error, "strerror", str(error))) from None
        raise


def partial_files(folder: PathLike) -> list[Path]:
    """The files and folders under `folder` that are being written, or were at a kill."""
    return [path for path in Path(folder).rglob(".*") if _PARTIAL.fullmatch(path.name)]


def remove(path: Path) -> None:
    """Remove a file or a folder, if it is there and can be removed."""
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(path: PathLike, content: Any) -> None:
    write_text(path, json.dumps(content, allow_nan=False, ensure_ascii=False) + "\n")


def read_json(path: PathLike) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def sha256(path: PathLike) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprint(paths: Iterable[PathLike]) -> str:
    """Changes with any write or swap: a program can set a file's date, but not its ctime."""
    stats = ((str(path), Path(path).stat()) for path in paths)
    states = [(path, x.st_size, x.st_mtime_ns, x.st_ctime_ns, x.st_ino) for path, x in stats]
    return hashlib.sha256(repr(states).encode()).hexdigest()[:20]
