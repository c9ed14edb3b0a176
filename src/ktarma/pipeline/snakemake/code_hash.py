"""A hash of the package code that a script runs, since Snakemake watches only the script."""

import hashlib
import re
from functools import cache
from pathlib import Path

from ktarma.core.paths import PACKAGE, ROOT

_IMPORT = re.compile(r"^\s*from ktarma((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)
_TEMPLATE = re.compile(r'"([\w./]+\.(?:html|css|js))"')


@cache
def _uses(path: Path) -> list[Path]:
    text, candidates = path.read_text(encoding="utf-8"), []
    for module, names in _IMPORT.findall(text):
        base = PACKAGE.joinpath(*module.split("."))
        candidates += [base.with_suffix(".py"), base / "__init__.py"] if module else []
        candidates += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    candidates += [path.parent / name for name in _TEMPLATE.findall(text)]
    return [candidate for candidate in candidates if candidate.is_file()]


def code_files(script: str) -> list[Path]:
    """Of a script, or of a stage's job, which is named like pipeline.jobs.grid:grid_piece."""
    module, is_job, _ = script.partition(":")
    start = (
        PACKAGE.joinpath(*module.split(".")) if is_job else ROOT / "workflow" / "scripts" / script
    )
    pending = [start.with_suffix(".py")]
    found = set(pending)
    while pending:
        new = set(_uses(pending.pop())) - found
        found |= new
        pending += new
    return sorted(found)


@cache
def code_hash(script: str) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in code_files(script))).hexdigest()
