"""Two files that give the same month or day."""

import numpy as np

from ktarma.data.geometry import Floats
from ktarma.errors import InputError


def coalesce(old: Floats, new: Floats, labels: tuple[str, str], when: str) -> Floats:
    """Fill the gaps in `old` from `new`; where both have a value it must be the same."""
    if (np.abs(old - new) > 1e-9 + 1e-6 * np.abs(old)).any():
        givers = f"{labels[0]} gives" if labels[0] == labels[1] else f"{' and '.join(labels)} give"
        raise InputError(f"{givers} two different sets of values for {when}; keep only one.")
    return np.where(np.isnan(old), new, old)
