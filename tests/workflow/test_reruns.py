"""What is done again, and that the numbers never depend on how a run went."""

import json
import os
import shutil
import signal
import subprocess

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from regions import frame, index_of, region, runs_of
from shared_data import ROOT
from studies import (
    assert_same_files,
    call,
    environment,
    jobs_planned,
    jobs_run,
    revise_unseen,
    snakemake_command,
    write_config,
)

pytestmark = pytest.mark.xdist_group("small")

DRAWING = {"draw_outlook", "draw_skill", "draw_zones", "draw_paper"}


def test_a_second_run_does_nothing(small):
    assert "Everything is up to date." in small.run()


def test_the_first_dry_run_of_the_example_shows_76_fits(tmp_path):
    assert jobs_planned(call(snakemake_command("--dry-run"), tmp_path))["fit"] == 76


@pytest.mark.parametrize(
    ("module", "redone", "kept"),
    [
        (
            "report/canvas.py",
            DRAWING,
            {"grid", "zones", "select", "fit", "score", "hindcast", "outlook"},
        ),
        ("model/newton.py", {"select", "fit", "hindcast", "outlook"}, {"grid", "zones"}),
    ],
)
def test_a_change_of_code_redoes_the_jobs_that_run_it(small, module, redone, kept):
    path = small.root / "src" / "ktarma" / module
    original = path.read_text()
    path.write_text(original + "# changed\n")
    try:
        planned = set(jobs_planned(small.run("--dry-run")))
    finally:
        path.write_text(original)
    assert redone <= planned and not kept & planned


def test_a_revised_test_month_in_a_file_refits_nothing_and_a_training_month_does(small, tmp_path):
    shutil.copytree(small.folder, tmp_path, dirs_exist_ok=True)
    lines = (tmp_path / "rain.csv").read_text().splitlines()

    def planned_after_revising(row):
        *start, _, covariate = lines[row].split(",")
        lines[row] = ",".join([*start, "77.7", covariate])
        (tmp_path / "rain.csv").write_text("\n".join(lines))
        command = snakemake_command("-n", "--configfile", "config.yaml", root=small.root)
        return jobs_planned(call(command, tmp_path, PYTHONPATH=str(small.root / "src")))

    later = planned_after_revising(240)
    assert (later["score"], later["zones"], later["select"], later["fit"]) == (1, 0, 0, 0)
    assert planned_after_revising(100)["fit"] == 4


def test_new_dates_redo_nothing_and_a_scenario_revised_under_its_old_date_is_seen(small, tmp_path):
    shutil.copytree(small.folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "rain.csv").touch()
    revise_unseen(tmp_path / "wet.csv", b",2", b",3")
    command = snakemake_command("-n", "--configfile", "config.yaml", root=small.root)
    log = call(command, tmp_path, PYTHONPATH=str(small.root / "src"))
    assert "Updated input files: wet.csv" in log
    assert {"outlook", "file_outlook"} <= set(jobs_planned(log))
    assert not {"grid", "provenance", "verify"} & set(jobs_planned(log))


def test_every_kind_of_input_is_judged_by_its_content(tmp_path):
    record = region(2, years=4, index=0.3, model=0.3)
    rain = frame(record).set_axis(["A", "B"], axis=1).rename_axis("month")
    rain = rain.melt(var_name="station", value_name="rain_mm", ignore_index=False)
    rain.assign(lat=30.0, lon=70.0 + pd.factorize(rain.station)[0]).to_csv(tmp_path / "rain.csv")
    index_of(record).clip(upper=0.5).rename_axis("month").to_csv(tmp_path / "index.csv")
    runs_of(record).assign(rain_mm=125.25).to_csv(tmp_path / "runs.csv", index=False)
    west = shapely.geometry.mapping(shapely.box(69.5, 29, 71.5, 31))
    feature = {"type": "Feature", "properties": {"name": "West"}, "geometry": west}
    (tmp_path / "areas.geojson").write_text(json.dumps(feature))
    axes = {"time": pd.date_range("1980-01", periods=48, freq="MS")}
    axes |= {"lat": np.arange(-32, 33, 4.0), "lon": np.arange(0, 360, 4.0)}
    sea = xr.DataArray(np.full((48, 17, 90), 25.25), axes, name="sst", attrs={"units": "degC"})
    sea.to_netcdf(tmp_path / "sst.nc")
    settings = {
        "name": "mine",
        "paper": False,
        "rainfall": {"source": "file", "path": "rain.csv"},
        "sst": "sst.nc",
        "covariates": [{"source": "file", "path": "index.csv", "variable": "index", "lag": 1}],
        "forecasts": [{"source": "file", "path": "runs.csv"}],
        "zones": {"outlines": "areas.geojson"},
    }
    write_config(tmp_path, settings)
    names = ("series.csv", "work/runs/0.npz", "work/ocean.npz", "provenance.json")
    command = snakemake_command(
        *(f"results/mine/{x}" for x in names), "--configfile", "config.yaml"
    )
    call(command, tmp_path)

    revise_unseen(tmp_path / "index.csv", b",0.5\n", b",0.6\n")
    revise_unseen(tmp_path / "runs.csv", b"125.25", b"126.25")
    revise_unseen(tmp_path / "areas.geojson", b"West", b"East")
    revise_unseen(tmp_path / "sst.nc", np.float64(25.25).tobytes(), np.float64(26).tobytes())
    (tmp_path / "rain.csv").touch()
    redone = ("grid", "runs", "ocean", "zones", "whole_series", "provenance")
    assert jobs_run(call(command, tmp_path)) == dict.fromkeys(redone, 1)
    assert "East" in (tmp_path / "results" / "mine" / "zones.csv").read_text()
    assert "Nothing to be done" in call(command, tmp_path)


def test_deleted_results_are_made_again_and_partial_files_go(small, tmp_path):
    shutil.copytree(small.folder, tmp_path, dirs_exist_ok=True)
    results = tmp_path / small.out
    deleted = ("outlook.csv", "figures/zones.pdf")  # no job reads a PDF
    for name in deleted:
        (results / name).unlink()
    (partial := results / "work" / ".77.partial.series.npz").touch()
    command = snakemake_command("--configfile", "config.yaml", root=small.root)
    done = jobs_run(call(command, tmp_path, PYTHONPATH=str(small.root / "src")))
    assert done["outlook"] == 1 and not {"grid", "zones", "fit", "hindcast"} & set(done)
    assert_same_files(results, small.results, *deleted)
    assert not partial.exists()


def test_killed_runs_with_batched_fits_on_32_cores_end_in_the_same_bytes(small, tmp_path):
    small.write_inputs(tmp_path)
    targets = [f"{small.out}/{name}.csv" for name in ("comparison", "outlook")]
    options = ["--configfile", "config.yaml", "--config", "batch_fits=true"]
    command = snakemake_command(*targets, *options, cores=32)
    # Hindcasts run beside the fits, and could all end before their turn to be killed.
    fits_only = snakemake_command(targets[0], *options, cores=32)
    for rule in ("grid", "select", "fit_zone", "hindcast"):
        with subprocess.Popen(
            command if rule == "hindcast" else fits_only,
            cwd=tmp_path,
            env=environment(),
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as process:
            # Once one job of the rule has ended, others are most likely at work.
            assert any(f"(Rule: {rule})" in line for line in process.stderr)
            os.killpg(process.pid, signal.SIGKILL)
    assert jobs_run(call(command, tmp_path))["outlook"] == 1
    wanted = ("fits/*.json", "scores.csv", "hindcasts.csv", "skill.csv", "outlook.csv")
    assert_same_files(tmp_path / small.out, small.results, *wanted)


def test_another_workflow_can_import_this_one(small, tmp_path):
    small.write_inputs(tmp_path)
    (tmp_path / "Snakefile").write_text(
        'configfile: "config.yaml"\n'
        f'module rain:\n    snakefile: "{ROOT / "Snakefile"}"\n    config: config\n'
        "use rule * from rain as rain_*\n"
    )
    call(snakemake_command(f"{small.out}/zones.csv", root=tmp_path), tmp_path)
    assert_same_files(tmp_path / small.out, small.results, "zones.csv")
    assert jobs_planned(call(snakemake_command("-n", root=tmp_path), tmp_path))["rain_fit"] == 4
