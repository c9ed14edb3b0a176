import os
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from ktarma.pipeline.pieces import RAIN
from ktarma.core.errors import InputError
from ktarma.core.paths import PACKAGE, ROOT
from ktarma.data.download.store import Store
from ktarma.pipeline.snakemake.cluster import keep_default_requests, notice_purged_jobs
from ktarma.pipeline.snakemake.code_hash import code_hash
from ktarma.pipeline import leftovers
from ktarma.pipeline.messages import ERROR_MARK, MARK, RESULTS_MARK, errors_in_logs
from ktarma.pipeline.lock import hold_until_exit, remove_partial_files
from ktarma.pipeline.stages import Runner, Stages
from ktarma.pipeline.snakemake.reruns import remake_missing_files
from ktarma.pipeline.results import FIGURES, PAPER_TABLES
from ktarma.pipeline.config.settings import load_settings
from ktarma.pipeline.config.yaml_files import check_yaml_file


@contextmanager
def one_sentence():
    """Stop at a user's mistake with its sentence alone; Snakemake would add a trace."""
    try:
        yield
    except InputError as error:
        print(f"{ERROR_MARK}{error}", file=sys.stderr, flush=True)
        os._exit(1)


def counted(name):
    return int(Path(getattr(checkpoints, name).get().output[0]).read_text(encoding="utf-8"))


def raw_files(piece, files):
    stored = STAGES.piece_path(piece)
    if workflow.is_main_process and INPUTS.is_unaffected(piece, stored, TRAINING_RAIN):
        return [ancient(path) for path in files]
    return files


def paper_hindcasts(wildcards):
    pattern, chunks = f"{WORK}/hindcasts/zone{{zone}}_{{chunk}}.npz", range(len(HINDCAST_CHUNKS))
    return expand(pattern, zone=zone_numbers(), chunk=chunks) if chunks else []


with one_sentence():
    for path in workflow.config_settings.configfiles:
        check_yaml_file(Path(path))
    SETTINGS = load_settings(config)
    config.update(SETTINGS)
    OUT = f"results/{SETTINGS['name']}"
    WORK = f"{OUT}/work"
    LOGS = f"{OUT}/logs"
    RUNNER = Runner(counted, raw_files, paper_hindcasts, formats=("pdf", "png"))
    STAGES = Stages(SETTINGS, OUT, WORK, RUNNER)

PLAN, INPUTS, RESULTS = STAGES.plan, STAGES.inputs, STAGES.results
SYNTHETIC, TRAINING_RAIN, tables = STAGES.synthetic, STAGES.training_rain, STAGES.tables
STARTED = time.time()
ENVIRONMENT = str(ROOT / "envs" / "ktarma.yaml")
os.environ.update(KTARMA_IMPORT_PATH=str(PACKAGE.parent))  # for envs/ktarma.post-deploy.sh
PERIOD = PLAN.period
MODEL = {key: value for key, value in SETTINGS["model"].items() if key != "rho"}
LEVELS = {
    f"{rho:.2f}" if round(rho, 2) == rho else f"{rho}": rho
    for rho in sorted(SETTINGS["model"]["rho"])
}
BASELINES = ["karma", "barma"]
CELL_CHUNKS = 8
# For each hindcast job, its years counted back from the last one.
BACKTEST_YEARS = list(range(RESULTS.years if RESULTS.paper else 0))
HINDCAST_CHUNKS = [BACKTEST_YEARS[at : at + 4] for at in BACKTEST_YEARS[::4]]


wildcard_constraints:
    zone=r"\d+",
    chunk=r"\d+",
    entry=r"\d+",
    rho=r"0\.\d+",
    model="ktarma|karma|barma",
    group="[^_/]+",
    kind="|".join(RESULTS.kinds),


if workflow.is_main_process:
    print(f"{RESULTS_MARK}{OUT}", file=sys.stderr, flush=True)
    remake_missing_files(OUT)
    keep_default_requests(workflow.resource_settings.default_resources)
    notice_purged_jobs()
    if not workflow.output_settings.dryrun:
        remove_partial_files(OUT)
        Store(SETTINGS["downloads"]["folder"]).tidy()
    # The services are slow, and refuse users who open many connections. A profile's limit
    # would be lifted by any --resources.
    if "downloads" not in workflow.global_resources:
        workflow.register_resource("downloads", 2)


def repeat_errors():
    """A job's sentence would otherwise be buried, or left on a compute node."""
    for line in errors_in_logs(LOGS, since=STARTED):
        print(line, file=sys.stderr, flush=True)


def tidy_results():
    if count := leftovers.set_aside_leftovers(OUT, LEVELS, RESULTS):
        where = f"{OUT}/{leftovers.FOLDER}"
        print(f"{MARK}{count} files from earlier settings are moved to {where}.", file=sys.stderr)


def start_checks():
    with one_sentence():
        PLAN.require_cds_key()
        hold_until_exit(OUT)


def literal(value):
    """A param that Snakemake leaves as it is, even if a user's text in it has braces."""
    return lambda wildcards: value


def inputs_of(stage):
    def checked(function):
        def files(wildcards):
            with one_sentence():
                return function(wildcards)

        return files

    return {name: checked(each) if callable(each) else each for name, each in stage.input.items()}


def outputs_of(stage):
    """With those marked that `snakemake --report` shows."""
    if stage.name == "page":
        return {"page": captioned(stage.output["page"], "page", "Outlook")}
    if "folder" in stage.output:
        return {"folder": directory(stage.output["folder"])}
    if "files" in stage.output:
        return stage.output | {"files": shown(stage.output["files"])}
    return stage.output


def params_of(stage):
    own = {name: each if callable(each) else literal(each) for name, each in stage.params.items()}
    return own | {"job": stage.job, "code": code_hash(stage.job)}


def captioned(path, name, category):
    caption = ROOT / "workflow" / "report" / f"{name}.rst"
    return report(path, caption=str(caption), category=category)


def shown(files):
    groups = {name: group for group, names in FIGURES.items() for name in names}
    return [
        captioned(path, name, groups.get(name, name).capitalize()) if kind == "png" else path
        for path in files
        for name, kind in [Path(path).name.split(".")]
    ]


def figures(*names):
    return shown(STAGES.figures(*names))


def zone_numbers():
    """Known from the start unless the data decide, so that a dry run shows every fit."""
    count = SETTINGS["zones"]["count"]
    if not RESULTS.paper:
        with one_sentence():
            raise InputError("That target is part of the paper's study; set `paper` to true.")
    if not isinstance(count, int) or SETTINGS["zones"]["outlines"]:
        count = counted("count_zones")
    return range(1, count + 1)


def for_each_zone(pattern, **values):
    return lambda wildcards: expand(pattern, zone=zone_numbers(), **values)
