"""`ktarma run` and `ktarma update`: Snakemake on the packaged workflow, with its log condensed."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ktarma.core.paths import ROOT
from ktarma.pipeline.messages import (
    ERROR_MARK,
    MARK,
    RESULTS_MARK,
    UPDATE,
    failed_job,
    failed_write,
)
from ktarma.pipeline.snakemake.cluster import cancel_jobs

_PROGRESS = re.compile(r"(\d+) of (\d+) steps \(")
_CHATTER = "Using workflow specific profile"
_SLURM_RUN = "SLURM run ID: "
_PROFILES = ROOT / "workflow" / "profiles"
_WHOLE_LOG = ("--verbose", "-p", "--printshellcmds")
NOTHING_NEW = 3  # 1 is a failure, and 2 a mistake in the arguments


def snakemake_command(arguments: Sequence[str]) -> list[str]:
    def given(pattern: str) -> bool:
        return any(re.match(pattern, argument) for argument in arguments)

    own = [] if given(r"--co?res?\b|-[nkpfF]*[cj]|--jobs|--profile") else ["--cores", "all"]
    if not given("--configfile"):
        found = [name for name in ("config.yaml", "config.yml") if Path(name).is_file()]
        own += ["--configfile", found[0]] if found else []
    if not given("--workflow-profile"):
        own += ["--workflow-profile", str(_PROFILES / "default")]
    passed = [
        _packaged(before, argument)
        for before, argument in zip(["", *arguments], arguments, strict=False)
    ]
    own += ["--snakefile", str(ROOT / "Snakefile")]
    return [sys.executable, "-m", "snakemake", *own, *passed]


def _packaged(before: str, argument: str) -> str:
    """The package's own profile or configuration, where the user has none of that name."""
    flag, _, value = argument.rpartition("=")
    if Path(value).exists():
        return argument
    if (flag or before) == "--profile" and value.rstrip("/") in (
        "slurm",
        "workflow/profiles/slurm",
    ):
        return argument.replace(value, str(_PROFILES / "slurm"))
    if value in ("config/nwh.yaml", "config/no_era5.yaml"):
        return argument.replace(value, str(ROOT / value))
    return argument


class _Console:
    """Shows progress and ktarma's own lines, and holds the rest back until it is needed."""

    def __init__(self, everything: bool) -> None:
        self._everything, self._live = everything, sys.stderr.isatty()
        self.held: list[str] = []
        self.errors: list[str] = []
        self.results: str | None = None
        self.slurm_run: str | None = None
        self.filed_before: set[Path] = set()
        self.tenths = -1

    def follow(self, lines: Iterable[str]) -> None:
        for line in map(str.rstrip, lines):
            if self._everything:
                print(line, file=sys.stderr)
            if line.startswith(_SLURM_RUN):
                self.slurm_run = line.removeprefix(_SLURM_RUN)
            elif line.startswith(RESULTS_MARK):
                self.results = line.removeprefix(RESULTS_MARK)
                self.filed_before = self.filed()
            elif line.startswith(ERROR_MARK):
                self.errors.append(line)
            elif not self._everything:
                self._show(line)
        if self._live and self.tenths >= 0:
            print(file=sys.stderr)

    def filed(self) -> set[Path]:
        return set(Path(self.results).glob("outlooks/[!.]*/")) if self.results else set()

    def _show(self, line: str) -> None:
        wipe = "\r\033[K" if self._live else ""
        if line.startswith(MARK):
            print(wipe + line, file=sys.stderr, flush=True)
        elif match := _PROGRESS.match(line):
            done, total = int(match[1]), int(match[2])
            if self._live or 10 * done // total != self.tenths:
                end = "" if self._live else "\n"
                print(f"{wipe}{done} of {total} jobs done", end=end, file=sys.stderr, flush=True)
            self.tenths = 10 * done // total
        elif not line.startswith(_CHATTER):
            self.held.append(line)

    def explain_failure(self) -> str:
        if self.errors:
            return self.errors[0]
        text = "\n".join(self.held)
        if usage := re.search(r"^\S+: error: (.*)", text, re.MULTILINE):
            return f"{ERROR_MARK}Snakemake refuses the arguments: {usage[1]}."
        advice = "use cells, simulation or a file under results/"
        if "Target rules may not contain wildcards" in text:
            return f"{ERROR_MARK}That rule cannot be a target; {advice}."
        if unknown := re.search(r"No rule to produce (\S+)", text):
            return f"{ERROR_MARK}There is no target {unknown[1]}; {advice}."
        return failed_write(text) or "\n".join(self.held[-60:] + failed_job(text))


def _snakemake(command: list[str], variables: Mapping[str, str]) -> tuple[int, _Console]:
    command = _checked_configuration(command)
    console = _Console(everything=any(flag in command for flag in _WHOLE_LOG))
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        env={**os.environ, **variables},
    ) as process:
        try:
            console.follow(process.stderr or ())
        except KeyboardInterrupt:  # the processes on this machine have been ended already
            if console.slurm_run:
                cancel_jobs(console.slurm_run)
            raise
    if process.returncode:
        print(console.explain_failure(), file=sys.stderr)
    return process.returncode, console


def run(arguments: Sequence[str]) -> int:
    return _run(arguments, {})[0]


def update(arguments: Sequence[str], refetch: Sequence[int], exit_code: bool) -> int:
    status, console = _run(arguments, {UPDATE: json.dumps(refetch)})
    if status:
        return status
    for folder in sorted(new := console.filed() - console.filed_before):
        print(f"A new outlook is filed in {folder}")
    return NOTHING_NEW if exit_code and not new else 0


def _run(arguments: Sequence[str], variables: Mapping[str, str]) -> tuple[int, _Console]:
    command, studies = snakemake_command(arguments), sorted(Path().glob("*_outlook/config.yaml"))
    if studies and not any(argument.startswith("--configfile") for argument in command):
        print(
            f"{MARK}There is no config.yaml here, so this runs the synthetic example. To go on "
            f"with your own study, run it in {studies[0].parent}.",
            file=sys.stderr,
        )
    status, console = _snakemake(command, variables)
    if not status:
        _sum_up(console)
    return status, console


def _sum_up(console: _Console) -> None:
    idle = any(line.startswith("Nothing to be done") for line in console.held)
    if idle:
        print("Everything is up to date.", file=sys.stderr)
    if idle or console.tenths >= 0:
        report = Path(console.results or "") / "report.html"
        print(
            f"The report is {report}"
            if report.is_file()
            else f"The results are in {console.results}"
        )
    elif console.held:  # no run, but something like --report or --lint
        print("\n".join(console.held), file=sys.stderr)


def _checked_configuration(command: Sequence[str]) -> list[str]:
    """Snakemake would meet a missing or broken file first, and answer with a traceback."""
    from ktarma.pipeline.config.yaml_files import check_setting, for_snakemake

    checked, flag = [], ""
    for argument in command:
        prefix, value = "", argument
        if argument.startswith("-"):
            flag, equals, value = argument.partition("=")
            prefix = flag + equals
        if value and flag.startswith("--configfile"):
            value = str(for_snakemake(Path(value)))
        elif value and flag in ("--config", "-C"):
            check_setting(value)
        checked.append(prefix + value)
        flag = "" if prefix.endswith("=") else flag
    return checked
