"""The outlook's speed, beside an earlier release and with each costly part.

A place and year of backtest is one fit, and the forecasts and scores of 12 leads, three-month
totals and two seasons from each of 12 origins. Every contender is a process of its own.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 3
BACKTEST = """
import sys, time, ktarma
rain = ktarma.read_rain(sys.argv[1]).dropna("place")[:, ::9][:, :512]
ktarma.Outlook(rain[:, :2]).backtest(1, totals=True)
model, start = ktarma.Outlook(rain, seasons=["Aug-Oct", "Nov-Apr"]), time.process_time()
model.backtest(16, totals=True)
print(1000 * (time.process_time() - start) / 16 / 512)
"""
STATION = """
import sys, ktarma
ktarma.read_rain(sys.argv[1]).dropna("place")[:, 0].to_series().to_csv(sys.argv[2])
"""
TRACES = """
import resource, sys, time, ktarma
model, start = ktarma.Outlook(ktarma.read_rain(sys.argv[1])), time.perf_counter()
shape = model.fit().simulate(500, seed=1).shape
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
print(f"{shape} in {time.perf_counter() - start:.1f} s with the fit, and {memory:.2f} GB")
"""


def python(*arguments: object, checkout: Path | None = None) -> str:
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    variables |= {"PYTHONPATH": str(checkout / "src")} if checkout else {}
    command = [sys.executable, "-W", "ignore", *map(str, arguments)]
    return subprocess.run(command, env=variables, check=True, capture_output=True, text=True).stdout


def command(*arguments: object, checkout: Path | None = None) -> float:
    """The seconds that `ktarma outlook` takes on two cores."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        python("-m", "ktarma", "outlook", *arguments, "--cores", 2, "-o", folder, checkout=checkout)
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with rain/, ocean/ and seasonal/")
    parser.add_argument("released", type=Path, help="a checkout of an earlier release")
    given = parser.parse_args()
    java, sst = given.data / "rain/java.nc", ("--sst", given.data / "ocean/ersst_v5.nc")
    rounds = [
        [float(python("-c", BACKTEST, java, checkout=x)) for x in (None, given.released)]
        for _ in range(ROUNDS)
    ]
    now, then = map(min, zip(*rounds, strict=True))
    print(f"A place and year: {now:.2f} ms, and the release's {then:.2f} ({then / now:.2f} times)")

    whole = java, "--seasons", "Aug-Oct", "Nov-Apr"
    now, then, ocean = (
        command(*whole),
        command(*whole, checkout=given.released),
        command(*whole, *sst),
    )
    print(f"Java's command: {now:.0f} s, and the release's {then:.0f} ({then / now:.2f} times)")
    print(f"With the ocean: {ocean:.0f} s ({ocean / now:.2f} times)")
    with tempfile.TemporaryDirectory() as folder:
        station = Path(folder, "station.csv")
        python("-c", STATION, java, station)
        now, ocean = (min(command(station, *x) for _ in range(ROUNDS)) for x in ((), sst))
    print(f"One station: {now:.1f} s, and with the ocean {ocean:.1f}")
    india = given.data / "seasonal/india_jjas"
    models = "--forecasts", india / "[CS]*", "--as-of", "2020-04"
    print(f"India's grid with three models: {command(next(india.glob('IMD*')), *models):.0f} s")
    print("Java's traces:", python("-c", TRACES, java))


if __name__ == "__main__":
    main()
