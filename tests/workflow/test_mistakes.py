"""A user's mistake gives one sentence and a non-zero exit, wherever it is found."""

import pytest
from studies import KTARMA, call, on_path, synthetic_rain, write_config

SETTINGS = {
    "name": "mine",
    "period": {"start": "1990-01", "train_end": "1994-12", "end": "1995-12"},
    "rainfall": {"source": "file", "path": "rain.csv"},
    "zones": {"count": 1},
}


def sentence(folder, *arguments, status=1):
    lines = call([*KTARMA, "run", *arguments], folder, status).splitlines()
    (line,) = (line for line in lines if "jobs done" not in line)
    assert line.startswith("ktarma: error: ")
    return line


def test_a_typo_in_the_configuration(tmp_path):
    write_config(tmp_path, {"zones": {"cuont": 3}})
    assert "`zones.cuont` is not a setting; did you mean `count`?" in sentence(tmp_path)


def test_a_configuration_in_utf_16_is_read(tmp_path):
    (tmp_path / "config.yaml").write_text("zones: {cuont: 3}", encoding="utf-16")
    assert "`zones.cuont` is not a setting" in sentence(tmp_path)


def test_a_fault_that_only_a_job_can_find(tmp_path):
    rain = synthetic_rain(["Here"], years=6)
    rain.loc[7, "rain_mm"] = -3
    rain.to_csv(tmp_path / "rain.csv", index=False)
    write_config(tmp_path, SETTINGS)
    assert "row 9" in sentence(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["cell"], "no target cell"),
        (["outlook"], "cannot be a target"),
        (["--nope"], "--nope"),
    ],
)
def test_wrong_arguments(tmp_path, arguments, named):
    assert named in sentence(tmp_path, *arguments, status=2 if named == "--nope" else 1)


def test_a_job_that_is_killed_is_named_on_the_last_line(tmp_path):
    code = "import os, sys\nif '/.snakemake/scripts/' in sys.orig_argv[-1]: os.kill(os.getpid(), 9)"
    target = "results/example/work/grid/rain_train.npz"
    log = call([*KTARMA, "run", target], tmp_path, status=1, **on_path(tmp_path, code))
    assert log.endswith(
        "rule grid failed; see above, and results/example/logs/grid/rain_train.log.\n"
    )
