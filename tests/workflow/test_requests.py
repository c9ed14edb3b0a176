"""What jobs ask of a cluster: an override changes what it names, and nothing else."""

import re

import pytest
from shared_data import ROOT
from standins import NoaaServer
from studies import call, jobs_planned, snakemake_command, write_config

from ktarma.pipeline.config.settings import load_settings
from ktarma.pipeline.plan import Plan

PROFILE = ["--profile", ROOT / "workflow" / "profiles" / "slurm"]


def requests(folder, *options):
    log = call(snakemake_command("--dry-run", *PROFILE, *options), folder)
    jobs = re.findall(r"^rule (\w+):\n(?:.+\n)*? +resources: (.*)", log, re.MULTILINE)
    return {rule: dict(re.findall(r"(\w+)=([^,]+)", asked)) for rule, asked in jobs}


@pytest.mark.parametrize(
    ("options", "verify", "fit"),
    [
        (["--set-resources", "verify:mem_mb=8000"], "8000", "600"),
        (["--default-resources", "slurm_account=rain"], "2000", "600"),
        (["--default-resources", "mem_mb=700"], "2000", "700"),
    ],
)
def test_an_override_keeps_the_other_requests(tmp_path, options, verify, fit):
    asked = requests(tmp_path, *options)
    found = [(asked[rule]["mem_mb"], asked[rule]["runtime"]) for rule in ("verify", "fit", "grid")]
    assert found == [(verify, "10"), (fit, "10"), ("2000", "30")]


@pytest.mark.parametrize(("given", "limit"), [("mem_mb=9000", 2), ("downloads=3", 3)])
def test_downloads_stay_limited_beside_other_resources(tmp_path, given, limit):
    indices = ("AO", "NAO", "SOI")
    with NoaaServer(last_month=12 * 2025) as noaa:
        settings = {
            "covariates": [{"source": "noaa", "index": index} for index in indices],
            "downloads": {"noaa_url": noaa.url},
        }
        write_config(tmp_path, settings)
        orders = Plan(load_settings(settings)).orders
        receipts = [f"results/example/work/receipts/{name}.json" for name in orders]
        options = ["--configfile", "config.yaml", "--resources", given]
        log = call(snakemake_command(*receipts, *options, cores=8), tmp_path)
    assert jobs_planned(log.partition("Finished jobid")[0])["download"] == limit
