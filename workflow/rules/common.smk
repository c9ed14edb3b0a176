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
from ktarma.pipeline.inputs import Inputs
from ktarma.pipeline import leftovers
from ktarma.pipeline.messages import ERROR_MARK, MARK, RESULTS_MARK, errors_in_logs
from ktarma.pipeline.lock import hold_until_exit, remove_partial_files
from ktarma.pipeline.plan import Plan
from ktarma.pipeline.snakemake.reruns import remake_missing_files
from ktarma.pipeline.results import FIGURES, PAPER_TABLES, Results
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


with one_sentence():
    for path in workflow.config_settings.configfiles:
        check_yaml_file(Path(path))
    SETTINGS = load_settings(config)
    config.update(SETTINGS)
    PLAN = Plan(SETTINGS)
    OUT = f"results/{SETTINGS['name']}"
    WORK = f"{OUT}/work"
    LOGS = f"{OUT}/logs"
    INPUTS = Inputs(WORK)
    FILES = {key: INPUTS.files(piece) for key, piece in PLAN.pieces.items()}
    RUN_FILES = [INPUTS.run_files(model) for model in PLAN.models]

STARTED = time.time()
ENVIRONMENT = str(ROOT / "envs" / "ktarma.yaml")
os.environ.update(KTARMA_IMPORT_PATH=str(PACKAGE.parent))  # for envs/ktarma.post-deploy.sh
PERIOD = PLAN.period
RESULTS = Results(SETTINGS)
SYNTHETIC = SETTINGS["rainfall"]["source"] == "example"
TRAINING_RAIN = f"{WORK}/training_rain.npz"
# Both in the order of `forecasts`. ktarma.pipeline.pieces.load_runs opens the files.
RUNS = [f"{WORK}/runs/{at}.npz" for at in range(len(PLAN.models))]
MODELS = [{"name": each["name"], "lag": each["lag"]} for each in SETTINGS["forecasts"]]
MODEL = {key: value for key, value in SETTINGS["model"].items() if key != "rho"}
LEVELS = {
    f"{rho:.2f}" if round(rho, 2) == rho else f"{rho}": rho
    for rho in sorted(SETTINGS["model"]["rho"])
}
PAPER_PERIOD = dict(
    train_end=PERIOD.train_end, test_end=PERIOD.test_end, trace_mm=MODEL["trace_mm"]
)
BASELINES = ["karma", "barma"]
CELL_CHUNKS = 8
# For each hindcast job, its years counted back from the last one.
BACKTEST_YEARS = list(range(RESULTS.years if RESULTS.paper else 0))
HINDCAST_CHUNKS = [BACKTEST_YEARS[at : at + 4] for at in BACKTEST_YEARS[::4]]


wildcard_constraints:
    zone=r"\d+",
    chunk=r"\d+",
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


def piece_path(piece):
    return f"{WORK}/grid/{piece.group}_{piece.part}.npz"


def pieces(rain, training):
    return [
        piece_path(piece)
        for piece in PLAN.pieces.values()
        if (piece.group == RAIN) == rain and piece.training == training
    ]


LATER_AND_COVARIATE_PIECES = [
    piece_path(piece) for piece in PLAN.pieces.values() if piece.group != RAIN or not piece.training
]


def piece_of(wildcards):
    return PLAN.pieces[wildcards.group, wildcards.part]


def raw_files(wildcards):
    piece, files = piece_of(wildcards), FILES[wildcards.group, wildcards.part]
    if workflow.is_main_process and INPUTS.is_unaffected(piece, piece_path(piece), TRAINING_RAIN):
        return [ancient(path) for path in files]
    return files


def cells_source(wildcards):
    """The file that decides a piece's cells, if there is one."""
    piece, region = piece_of(wildcards), SETTINGS["region"]
    if piece.group == RAIN and isinstance(region, str) and region not in ("nwh", "all"):
        return [os.path.expanduser(region)]
    return [TRAINING_RAIN] if piece.needs_cells else []


def counted(checkpoint):
    return int(Path(checkpoint.get().output[0]).read_text(encoding="utf-8"))


def zone_numbers():
    """Known from the start unless the data decide, so that a dry run shows every fit."""
    count = SETTINGS["zones"]["count"]
    if not RESULTS.paper:
        with one_sentence():
            raise InputError("That target is part of the paper's study; set `paper` to true.")
    if not isinstance(count, int) or SETTINGS["zones"]["outlines"]:
        count = counted(checkpoints.count_zones)
    return range(1, count + 1)


def for_each_zone(pattern, **values):
    return lambda wildcards: expand(pattern, zone=zone_numbers(), **values)


def tables(*names):
    return [f"{OUT}/{name}.csv" for name in names]


def figures(category, *names):
    """Each figure as a PDF, and as a PNG with its caption for `snakemake --report`."""
    files = []
    for name in names:
        path, caption = f"{OUT}/figures/{name}", ROOT / "workflow" / "report" / f"{name}.rst"
        files += [f"{path}.pdf", report(f"{path}.png", caption=str(caption), category=category)]
    return files


def source_files(downloaded):
    sources = zip([*PLAN.pieces.values(), *PLAN.models], [*FILES.values(), *RUN_FILES])
    return sorted(
        {path for source, files in sources if bool(source.receipt) == downloaded for path in files}
    )


def outlook_inputs(wildcards):
    if wildcards.kind == "scenario":
        return {"scenario": [SETTINGS["outlook"]["scenario"]]}
    return {"skill": tables(*RESULTS.skill_tables)}


def paper_hindcasts(wildcards):
    pattern, chunks = f"{WORK}/hindcasts/zone{{zone}}_{{chunk}}.npz", range(len(HINDCAST_CHUNKS))
    return expand(pattern, zone=zone_numbers(), chunk=chunks) if chunks else []


def outlook_chunks(wildcards):
    if not (count := counted(checkpoints.count_chunks)):
        with one_sentence():
            raise InputError("That target needs every cell's outlook; set `outlook.cells` to true.")
    return expand(f"{WORK}/outlook_cells/{{chunk}}.nc", chunk=range(count))


def if_cells(*names):
    """These results, if the cells get an outlook."""
    paths = [f"{OUT}/{name}" for name in names]
    if RESULTS.cells != "auto":
        return lambda wildcards: paths * RESULTS.cells
    return lambda wildcards: paths * bool(counted(checkpoints.count_chunks))


def page_tables(wildcards):
    of_cells = if_cells("skill_cells.csv", "outlook_failed.csv")
    return tables(*RESULTS.page_tables) + of_cells(wildcards)


def filed_files(wildcards):
    kind = wildcards.kind
    files = [*tables(*RESULTS.tables(kind), "zones"), f"{OUT}/{kind}.nc"]
    if kind == "scenario":
        return [*files, SETTINGS["outlook"]["scenario"]]
    return files + if_cells("outlook_cells.nc")(wildcards)


def archive(wildcards):
    return f"{OUT}/outlooks"
