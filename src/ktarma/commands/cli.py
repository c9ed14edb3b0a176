"""The `ktarma` command. It imports little, so that --help answers at once."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from typing import NoReturn

from ktarma import __version__
from ktarma.commands.flags import COLUMNS, add_outlook, add_reading
from ktarma.core.errors import InputError
from ktarma.pipeline.messages import ERROR_MARK, MARK

_PASSED_ON = (
    "It uses config.yaml in this folder, or the synthetic example if there is none. Other "
    "arguments go to Snakemake: --cores 4, --configfile FILE, --dry-run, --profile slurm, "
    "--verbose, or a target such as cells or simulation."
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{ERROR_MARK}{message}; see `{self.prog} --help`.\n")


def _years(text: str) -> range:
    found = re.fullmatch(r"([0-9]{4})(?:-([0-9]{4}))?", text)
    if not found or not (years := range(int(found[1]), int(found[2] or found[1]) + 1)):
        raise argparse.ArgumentTypeError(f"'{text}' is not a year, or years like 2019-2021")
    return years


def _parser() -> _Parser:
    parser = _Parser(
        prog="ktarma",
        description="Monthly rainfall outlooks, with measured skill.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ktarma {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, more: str = "") -> argparse.ArgumentParser:
        text = f"{summary[0].upper()}{summary[1:]}. {more}"
        return commands.add_parser(name, help=summary, description=text, allow_abbrev=False)

    add_outlook(
        command(
            "outlook",
            "go from a file of rain to a backtested outlook for every place, with its report",
            "Without a file, it downloads CHIRPS for the --region.",
        )
    )
    init = command("init", "write a commented configuration to start from")
    init.add_argument("folder", metavar="DIR")
    init.add_argument(
        "--study",
        choices=("example", "paper", "outlook"),
        default="example",
        help="example (default): synthetic and offline; paper: the paper's study on the real "
        "data; outlook: an outlook from your own rain",
    )
    command("run", "run the study in this folder", _PASSED_ON)
    update = command("update", "fetch new and revised data, then run", _PASSED_ON)
    update.add_argument(
        "--refetch",
        metavar="YEAR",
        nargs="+",
        type=_years,
        action="extend",
        default=[],
        help="fetch these years of IMD, CHIRPS and ERA5 again though final: 2019, or 2019-2021",
    )
    update.add_argument(
        "--exit-code",
        action="store_true",
        help="exit with 3, and not 0, if all went well but no new outlook was filed",
    )
    check = command("check", "show how a file of rain is understood")
    check.add_argument("files", metavar="FILE", nargs="+", help="a file, a folder or a pattern")
    add_reading(check)
    fit = command("fit", "fit one monthly series, and forecast it")
    fit.add_argument("table", metavar="TABLE", help="a CSV or xlsx file")
    fit.add_argument("--column", metavar="NAME", help="the series, if the table has several")
    fit.add_argument("--columns", metavar="LINE", help=COLUMNS)
    fit.add_argument("--steps", metavar="N", type=int, default=12, help="months to forecast (12)")
    fit.add_argument("--units", metavar="UNIT", help="of the rain, where the file leaves a doubt")
    fit.add_argument(
        "--dry-mm",
        metavar="MM",
        type=float,
        help="the most rain in a dry month (1, if the series has zeros)",
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, passed_on = parser.parse_known_args(arguments)
    from ktarma.pipeline.stopping import Stopped, stop_at_signals

    restore_signals = stop_at_signals()
    try:
        if options.command == "run":
            from ktarma.commands.run import run

            return run(passed_on)
        if options.command == "update":
            from ktarma.commands.run import update

            return update(passed_on, sorted(set().union(*options.refetch)), options.exit_code)
        if passed_on:
            parser.error(f"unrecognized arguments: {' '.join(passed_on)}")
        if options.command == "outlook":
            # Each process gets one core, and BLAS reads this as it loads.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
            from ktarma.commands.outlook import outlook

            return outlook(options)
        if options.command == "init":
            from ktarma.commands.init import init

            print(init(options.folder, options.study))
        elif options.command == "check":
            from ktarma.commands.check import check
            from ktarma.commands.outlook_settings import region_of

            print(
                check(
                    options.files,
                    options.variable,
                    options.units,
                    region_of(options.region),
                    options.start,
                    options.season,
                    options.columns,
                )
            )
        else:
            from ktarma.commands.fit import fit_table

            told = options.dry_mm, options.units, options.columns
            print(fit_table(options.table, options.column, options.steps, *told))
    except InputError as error:
        print(f"{ERROR_MARK}{error}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        return 141
    except OSError as error:
        print(f"{ERROR_MARK}{error.filename or 'Output'}: {error.strerror}.", file=sys.stderr)
        return 1
    except Stopped as stop:
        print(f"{MARK}interrupted.", file=sys.stderr)
        return stop.status
    finally:
        restore_signals()
    return 0
