"""Restarts every saved fit of some studies from random points, and counts the improvements.

Usage: python benchmarks/restarts.py results/NAME...
"""

import sys
from pathlib import Path

import numpy as np

from ktarma import load_fit
from ktarma.model.fit import Fit

STARTS, IMPROVEMENT = 20, 1e-3


def random_start(fit: Fit, rng: np.random.Generator) -> np.ndarray:
    """Coefficients about three standard errors off; ARMA terms and shapes drawn afresh."""
    start = fit.params + 3 * np.nan_to_num(fit.bse, posinf=1) * rng.standard_normal(len(fit.params))
    for at, name in enumerate(fit.model.param_names):
        if name.startswith(("phi", "theta")):
            start[at] = rng.uniform(-0.95, 0.95)
        elif name in ("a", "precision"):
            start[at] = fit.params[at] * np.exp(rng.uniform(-1, 1))
        elif name == "lambda":
            start[at] = np.exp(rng.uniform(-3, 2))
    return start


def best_gain(fit: Fit, rng: np.random.Generator) -> float:
    reached: list[float] = []
    while len(reached) < STARTS:
        try:
            reached.append(fit.model.fit(random_start(fit, rng)).llf)
        except ValueError:  # an impossible start is drawn again
            continue
    return max(reached) - fit.llf


if __name__ == "__main__":
    for study in map(Path, sys.argv[1:]):
        paths = sorted([*study.glob("fits/*.json"), *study.glob("selected/*.json")])
        gains = [best_gain(load_fit(path), np.random.default_rng(1)) for path in paths]
        improved = {
            p.stem: round(g, 4) for p, g in zip(paths, gains, strict=True) if g > IMPROVEMENT
        }
        print(f"{study.name}: {len(improved)} of {len(paths)} fits improved", improved or "")
