"""Checks on the paths that a configuration names."""

import re
from pathlib import Path

from ktarma.core.errors import InputError
from ktarma.data.catalog import list_files

LONGEST_NAME, LONGEST_PATH = 255, 4000  # in bytes, on the usual file systems
_PLACEHOLDER = re.compile(r"[{}]|<[a-z][a-z0-9_]*>")


def check_spelling(setting: str, path: str) -> None:
    """Refuse what the file system could not even look up."""
    if re.search("[\0\ud800-\udc7f\udd00-\udfff]", path):
        raise InputError(f"`{setting}` holds a character that no file's name can have.")
    encoded = path.encode(errors="surrogateescape")
    if len(encoded) > LONGEST_PATH or max(map(len, encoded.split(b"/"))) > LONGEST_NAME:
        raise InputError(
            f"`{setting}` is too long for the file system, which takes {LONGEST_NAME} bytes "
            f"for a name and {LONGEST_PATH:,} for a path."
        )


def check_plain(setting: str, path: str) -> None:
    check_spelling(setting, path)
    if found := _PLACEHOLDER.search(path):
        raise InputError(
            f"`{setting}`: {path} holds {found[0]}, a placeholder to Snakemake; rename it."
        )


def check_file(setting: str, path: str | None) -> None:
    if path:
        check_plain(setting, path)
        if not Path(path).is_file():
            raise InputError(f"`{setting}` is '{path}', which is not a file.")


def check_files(setting: str, path: str | None) -> None:
    """For a file, a folder or a pattern."""
    if path is None:
        return
    check_spelling(setting, path)
    try:
        files = list_files(path)
    except InputError as error:
        raise InputError(f"`{setting}`: {error}") from None
    for file in files:
        check_plain(setting, str(file))
