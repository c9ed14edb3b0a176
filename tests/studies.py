"""Running the workflow in a folder, and small SYNTHETIC inputs for it."""

import os
import re
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import yaml
from shared_data import ROOT
from standins import ErsstServer

KTARMA = [sys.executable, "-m", "ktarma"]


@pytest.fixture(autouse=True, scope="session")
def no_real_ocean(tmp_path_factory):
    """No test may reach NOAA, or the user's own copy of ERSST."""
    with ErsstServer() as server, pytest.MonkeyPatch.context() as patch:
        server.go_down("drop")
        for name, value in server.environment(tmp_path_factory.mktemp("cache")).items():
            patch.setenv(name, value)
        yield


def environment(**more):
    return os.environ | {"OPENBLAS_NUM_THREADS": "1"} | more


def call(command, folder, status=0, **variables):
    """The command's output and errors together. `status` may be several that are allowed."""
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        env=environment(**variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )
    assert done.returncode in np.atleast_1d(status), done.stdout
    return done.stdout


def start(command, folder, **variables):
    """In a session of its own. It heeds Ctrl-C even if the tests are run in the background."""
    return subprocess.Popen(
        list(map(str, command)),
        cwd=folder,
        env=environment(**variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def stop(process, number, group, seconds=120):
    """Signal what `start` began, and give its output. No process of the run may be left."""
    try:
        os.killpg(process.pid, number) if group else process.send_signal(number)
        log = process.communicate(timeout=seconds)[0]  # which waits for all that can write to it
        deadline = time.monotonic() + 1  # between closing its files and its end
        while left := _living(process.pid):
            assert time.monotonic() < deadline, left
            time.sleep(0.05)
    finally:
        if _living(process.pid):
            os.killpg(process.pid, signal.SIGKILL)
    return log


def _living(session):
    found = []
    for each in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            if os.getsid(each.pid) == session and each.status() != psutil.STATUS_ZOMBIE:
                found.append(each.cmdline())
    return found


def on_path(folder, code):
    """The variables with which every Python process runs `code` first."""
    (folder / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": os.pathsep.join([str(folder), *filter(None, [os.getenv("PYTHONPATH")])])}


def snakemake_command(*arguments, root=ROOT, cores=2):
    own = ["--snakefile", str(root / "Snakefile"), "--cores", str(cores)]
    return [sys.executable, "-m", "snakemake", *arguments, *own]


def jobs_run(log):
    return Counter(re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", log))


def jobs_planned(log):
    """By rule, from a dry run."""
    return Counter(re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):", log, re.MULTILINE))


def assert_same_files(ours, theirs, *patterns):
    found = [list(theirs.glob(pattern)) for pattern in patterns]
    assert all(found)
    paths = [path.relative_to(theirs) for group in found for path in group]
    assert [p for p in paths if (ours / p).read_bytes() != (theirs / p).read_bytes()] == []


def examples(page, language):
    """The fenced blocks of a page of the manual."""
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def write_config(folder, settings, name="config.yaml"):
    text = yaml.safe_dump(settings, allow_unicode=True)
    (Path(folder) / name).write_text(text, encoding="utf-8")


def revise_unseen(path, old, new):
    """Change some bytes in place, and keep the file's size and date."""
    before, content = path.stat(), path.read_bytes()
    assert old in content and len(old) == len(new)
    while path.stat().st_ctime_ns == before.st_ctime_ns:  # until the system's clock has ticked
        path.write_bytes(content.replace(old, new, 1))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def synthetic_rain(places, years, seed=0, start="1990-01"):
    """A long table of gamma rain with a monsoon, which last month's `index` makes wetter."""
    rng, months = (
        np.random.default_rng(seed),
        pd.period_range(start, periods=12 * years, freq="M"),
    )
    index = rng.standard_normal(len(months) + 1)
    season = np.exp(1.2 * np.cos((months.month - 7) * np.pi / 6) + 0.5 * index[:-1])
    return pd.concat(
        pd.DataFrame(
            {
                "station": place,
                "lat": 30 + rng.random(),
                "lon": 77 + rng.random(),
                "date": months.astype(str),
                "rain_mm": (10 * (at + 1) * season * rng.gamma(4, 0.25, len(months))).round(1),
                "signal": index[1:].round(3),
            }
        )
        for at, place in enumerate(places)
    )
