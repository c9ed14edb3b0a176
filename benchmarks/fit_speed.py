"""Times a (1, 1) fit with standard errors, beside BTSR and SARIMAX, on one thread.

Usage: python benchmarks/fit_speed.py TABLE...
Each table has a column y in (0, 1), followed by covariates. BTSR is timed if R has it.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import shutil
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import special
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ktarma import KARMA, KTARMA, BetaARMA

ROUNDS = 9  # the contenders take turns, and each one's quietest round counts
BTSR_NAMES = {KARMA: "KARMA", BetaARMA: "BARMA"}
Timing = tuple[float, float]  # milliseconds, and the log-likelihood reached


def timed(fit: Callable[[], float], repeats: int) -> Timing:
    loglik, times = fit(), []
    for _ in range(repeats):
        start = time.perf_counter()
        fit()
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times), loglik


def ours(model: type, y: np.ndarray, x: np.ndarray) -> float:
    fit = model(y, x, order=(1, 1)).fit()
    assert fit.converged and np.isfinite(fit.bse[:-1]).all()
    return fit.llf


def sarimax(y: np.ndarray, x: np.ndarray) -> float:
    with warnings.catch_warnings(action="ignore"):
        fit = SARIMAX(special.logit(y), x, order=(1, 0, 1), trend="c").fit(disp=False)
    assert len(fit.bse)
    return np.nan  # another model, whose likelihood is not comparable


def btsr_version() -> str | None:
    if not shutil.which("Rscript"):
        return None
    ask = ["Rscript", "-e", 'cat(format(packageVersion("BTSR")))']
    return subprocess.run(ask, capture_output=True, text=True).stdout or None


def btsr(table: str, name: str) -> Timing:
    command = ["Rscript", Path(__file__).with_name("btsr.R"), table, name, "10"]
    milliseconds, loglik = subprocess.check_output(command, text=True).split()
    return float(milliseconds), float(loglik)


def compare(table: str, with_btsr: bool) -> None:
    data = np.loadtxt(table, delimiter=",", skiprows=1)
    y, x = data[:, 0], data[:, 1:]
    contenders: dict[str, Callable[[], Timing]] = {
        model.__name__: partial(timed, partial(ours, model, y, x), 40)
        for model in (KARMA, BetaARMA, KTARMA)
    }
    if with_btsr:
        for model, name in BTSR_NAMES.items():
            contenders[f"BTSR {model.__name__}"] = partial(btsr, table, name)
    contenders["SARIMAX"] = partial(timed, partial(sarimax, y, x), 1)
    rounds = [{name: run() for name, run in contenders.items()} for _ in range(ROUNDS)]
    took = {name: min(each[name][0] for each in rounds) for name in contenders}
    print(f"\n{Path(table).name}\n{'':14}{'ms':>8}{'log-likelihood':>16}{'time ratio':>12}")
    for name, (_, loglik) in rounds[0].items():
        base = name.removeprefix("BTSR ") if name.startswith("BTSR") else "KARMA"
        print(f"{name:14}{took[name]:8.2f}{loglik:16.4f}{took[name] / took[base]:12.1f} × {base}")


def scaling() -> None:
    print(
        f"\nµs an observation, on generated series\n{'n':>7}{'KARMA':>9}{'βARMA':>9}{'KTARMA':>9}"
    )
    for n in (500, 5000, 50_000):
        x = np.random.default_rng(n).normal(size=(n, 2))
        row = f"{n:7}"
        for model, shapes in ((KARMA, [5.0]), (BetaARMA, [80.0]), (KTARMA, [1.8, 2.0])):
            truth = [-0.5, 0.3, -0.2, 0.4, 0.3, *shapes]
            y = model(np.full(n, 0.5), x, order=(1, 1)).simulate(truth, seed=n)
            row += f"{1000 * timed(partial(ours, model, y, x), 9)[0] / n:9.2f}"
        print(row)


if __name__ == "__main__":
    version = btsr_version()
    print(f"BTSR {version}" if version else "BTSR is left out, since R does not have it.")
    for path in sys.argv[1:]:
        compare(path, bool(version))
    scaling()
