"""Telling cheaply whether files have been touched."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from ktarma.files import PathLike


def fingerprint(paths: Iterable[PathLike]) -> str:
    states = [(str(path), (stat := Path(path).stat()).st_size, stat.st_mtime_ns) for path in paths]
    return hashlib.sha256(repr(states).encode()).hexdigest()[:20]
