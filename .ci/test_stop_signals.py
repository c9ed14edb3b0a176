"""Stop signals at random moments: each ends the run within 10 s, and the results stay the same.

Each run takes up the one before, so a study is stopped several times before it is done. STOPS
sets how many signals are sent, and `pytest -s` shows the times.
"""

import itertools
import os
import random
import shutil
import signal
import statistics
import subprocess
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from studies import KTARMA, assert_same_files, call, start, stop, synthetic_rain, write_config

STOPS = int(os.getenv("STOPS", "100"))
WAYS = list(itertools.product(["run", "update"], [signal.SIGTERM, signal.SIGINT], [True, False]))
SETTINGS = {
    "name": "small",
    "paper": False,
    "rainfall": {"source": "file", "path": "rain.csv", "variable": "rain_mm"},
    "zones": {"count": 1},
    "backtest": {"years": 0},
}
RESULTS = ("*.csv", "outlooks/*/*.csv", "figures/*.png")


def fresh(folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    synthetic_rain(["Here", "There"], years=12).to_csv(folder / "rain.csv", index=False)
    write_config(folder, SETTINGS)
    return folder


def test_every_signal_ends_the_run_and_changes_no_result(tmp_path):
    def compare():
        ours, theirs = (each / "results" / "small" for each in (folder, clean))
        assert_same_files(ours, theirs, *RESULTS)
        assert [path.name for path in ours.glob("outlooks/*")] == ["2002-01"]

    clean, folder = fresh(tmp_path / "clean"), fresh(tmp_path / "stopped")
    began = time.monotonic()
    call([*KTARMA, "run", "--cores", "2"], clean)
    whole, rng, times, finished = time.monotonic() - began, random.Random(0), [], 1
    while len(times) < STOPS:
        command, number, group = WAYS[len(times) % len(WAYS)]
        with start([*KTARMA, command, "--cores", "2"], folder) as process:
            try:
                log = process.communicate(timeout=rng.expovariate(4 / whole))[0]
            except subprocess.TimeoutExpired:
                began = time.monotonic()
                log = stop(process, number, group, seconds=10)
                times.append(time.monotonic() - began)
                print(f"{command} {number.name} {group=} {process.returncode} {times[-1]:.2f} s")
                # The signal itself ends a process that has yet to start its work, or is leaving.
                # Python exits with 1 if it is interrupted before it has loaded any of ktarma.
                unborn = "KeyboardInterrupt" in log and "ktarma" not in log
                assert process.returncode in (128 + number, -number, 0) or unborn, log
                continue
        assert process.returncode == 0, log
        compare()
        finished += 1
        fresh(folder)
    call([*KTARMA, "run", "--cores", "2"], folder)
    compare()
    print(f"{STOPS} stops, median {statistics.median(times):.2f} s, longest {max(times):.2f} s")
    print(f"{finished} studies finished, each as a clean run of {whole:.0f} s")


@pytest.mark.parametrize(("number", "group"), [way[1:] for way in WAYS[:4]])
def test_the_workers_of_an_outlook_end_with_it(tmp_path, number, group):
    places = [f"Gauge {at}" for at in range(600)]  # two chunks of cells
    months = pd.period_range("1980-01", periods=480, freq="M", name="month")
    rain = np.random.default_rng(0).gamma(3, 30, (len(months), len(places)))
    pd.DataFrame(rain, months, places).round(1).to_csv(tmp_path / "rain.csv")
    with start([*KTARMA, "outlook", "rain.csv", "--cores", "2"], tmp_path) as process:
        while len(psutil.Process(process.pid).children()) < 3:  # with the resource tracker
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.1)
        time.sleep(3)
        log = stop(process, number, group, seconds=10)
    assert process.returncode == 128 + number and log.endswith("ktarma: interrupted.\n"), log
