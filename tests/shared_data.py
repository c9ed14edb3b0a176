"""Real data and reference numbers, which live beside the project and may be absent."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def shared(relative):
    """The path of a shared file; skips the test where the folder is absent."""
    if not SHARED.is_dir():
        pytest.skip("needs ../shared, whose data may not be redistributed")
    return SHARED / relative
