"""NMME from NOAA CPC, where a folder is one issue and holds that start month of every year."""

import logging
import re
from urllib.parse import urljoin

from ktarma.core.errors import InputError
from ktarma.core.months import NAMES, format_month, format_months, month_of
from ktarma.data.download import clock
from ktarma.data.download.era5_files import Area
from ktarma.data.download.faults import Fault, Outage
from ktarma.data.download.options import Options
from ktarma.data.download.run_files import Shelf
from ktarma.data.download.store import CannotSave, Download
from ktarma.data.download.transfer import Fetcher, Progress

log = logging.getLogger(__name__)

MODELS = ("CanESM5", "CFSv2", "GEM5.2_NEMO", "NASA_GEOS5v2", "NCAR_CCSM4", "NCAR_CESM1")
LARGEST_FILE = 100_000_000
LARGEST_LISTING = 5_000_000
# A bad file is left out, but so many in a row mean that the server is at fault.
BAD_FILES_IN_A_ROW = 3
# Months after which a folder no longer gains files.
SETTLED = 2


class BadFile(Fault):
    """The server sent something, but not the run."""


def fetch_runs(
    *,
    model: str,
    area: Area,
    first_month: int,
    last_month: int | None,
    options: Options,
    refresh: bool = False,
) -> list[Download]:
    """A file for each start from `first_month` to `last_month` that CPC has, or once had."""
    model = next((known for known in MODELS if known.lower() == model.lower()), model)
    if not re.fullmatch(r"\w[\w.-]*", model):
        raise InputError(f"'{model}' is not an NMME model; use one of {', '.join(MODELS)}.")
    records = _Cpc("nmme", model, area, first_month, last_month, options).fetch("nmme", refresh)
    if not records:
        log.warning("NMME has no run of %s in the study's period; an update asks again.", model)
    return records


class _Cpc(Shelf):
    def fill(self) -> None:
        self.url, self.service = self.options.nmme_url.rstrip("/"), f"NMME's {self.model}"
        # Bad runs are tried again, but are no sign of an outage. Barren are old issues that lack
        # their own run, and empty are old runs that have no values.
        self.bad, self.barren, self.empty = (
            set(self.noted.get(key, [])) for key in ("bad", "barren", "empty")
        )
        try:
            issues = self._issues()
            offered = self._offered(issues)
            if not offered and not self.stored and self.model not in MODELS:
                raise self._unknown_model(issues)
            lacking = offered.keys() - self.stored.keys() - self.empty
            self._fetch_all({s: offered[s] for s in sorted(filter(self.within, lacking))})
        except Fault as fault:
            advice = "run again later to go on from here" if fault.passing else "check nmme_url"
            raise Outage(self.service, self.url, fault, advice) from None
        self.note(barren=sorted(self.barren), empty=sorted(self.empty))

    def _links(self, folder: str) -> list[str]:
        """The names in a folder; none if it is not there."""
        url, fetcher = f"{self.url}/{folder}", Fetcher(self.service, self.options, LARGEST_LISTING)

        def attempt() -> list[str]:
            text = fetcher.whole(url, self.scratch / "listing").read_text("utf-8", "replace")
            links = re.findall(r"""href=["']?([^"'\s>]+)""", text, re.IGNORECASE)
            # Even an empty folder links to its parent, and a page that was cut short has no end.
            if not links or not re.search(r"</(html|body|pre|table|ul)>", text, re.IGNORECASE):
                raise Fault("the reply was not a folder's whole listing")
            inside = (urljoin(url, link).removeprefix(url).rstrip("/") for link in links)
            return [name for name in inside if re.fullmatch(r"\w[\w.-]*", name)]

        return fetcher.if_there(attempt) or []

    def _issues(self) -> list[int]:
        """The months that have a folder, newest first."""
        names = [name.lower() for name in NAMES]
        folders = (re.fullmatch(r"([a-z]{3})(\d{4})ic", link) for link in self._links(""))
        issues = {
            month_of(int(f[2]), names.index(f[1]) + 1) for f in folders if f and f[1] in names
        }
        if not issues:
            raise Fault("no folders like sep2026ic are listed there", passing=False)
        return sorted((issue for issue in issues if issue <= clock.this_month()), reverse=True)

    def _offered(self, issues: list[int]) -> dict[int, str]:
        """Each start's address, in the newest folder that has it."""
        model = self.model
        offered: dict[int, str] = {}
        pattern = re.escape(model) + r"\.prate\.(\d{4})(0[1-9]|1[0-2])\.ENSMEAN\.fcst\.nc"
        whole: set[int] = set()  # calendar months for which a finished folder has been read
        for rank, issue in enumerate(issues):
            # An older folder is read for its own run, or while the newest is still being filled.
            newer = sum(other % 12 == issue % 12 for other in issues[:rank])
            for_hindcasts = issue % 12 not in whole and newer < 2
            for_itself = self.within(issue) and not (
                issue in offered or issue in self.stored or issue in self.barren
            )
            if not (for_hindcasts or for_itself):
                continue
            folder = f"{_folder(issue)}/{model}/"
            for link in self._links(folder):
                if file := re.fullmatch(pattern, link):
                    start = month_of(int(file[1]), int(file[2]))
                    offered.setdefault(start, f"{self.url}/{folder}{link}")
            if _is_settled(issue) and issue not in offered:
                self.barren.add(issue)
            elif _is_settled(issue):
                whole.add(issue % 12)
        return offered

    def _unknown_model(self, issues: list[int]) -> InputError:
        listed = {link for issue in issues[:2] for link in self._links(f"{_folder(issue)}/")}
        return InputError(
            f"NMME has no model {self.model} at {self.url}; "
            f"use one of {', '.join(sorted(listed) or MODELS)}."
        )

    def _fetch_all(self, urls: dict[int, str]) -> None:
        if urls:
            log.info("Fetching %d runs of %s.", len(urls), self.service)
        progress, in_a_row = Progress(), 0
        for done, (start, url) in enumerate(urls.items()):
            progress.count(f"{self.service}: {done} of {len(urls)} runs", done, len(urls) - done)
            what = f"{self.service} for {format_month(start)}"
            fetcher = Fetcher(what, self.options, LARGEST_FILE)
            try:
                fetcher.retry(self._fetch, start, url, fetcher)
                in_a_row = 0
            except Fault as fault:
                in_a_row += start not in self.bad
                is_one_file = isinstance(fault, BadFile) or fault.status in (403, 404)
                if not is_one_file or in_a_row >= BAD_FILES_IN_A_ROW:
                    raise
                self.bad.add(start)
                self.note(bad=sorted(self.bad))
                log.warning("%s is left out because %s; an update tries again.", what, fault)

    def _fetch(self, start: int, url: str, fetcher: Fetcher) -> None:
        from ktarma.data.forecasts.fields import MARGIN
        from ktarma.data.forecasts.joining import NoValues

        whole = self.scratch / url.rpartition("/")[2]
        try:
            runs = self.read(fetcher.whole(url, whole), MARGIN)  # for the model's field
        except CannotSave:
            raise
        except NoValues:
            log.warning("%s has no values, so it is left out.", fetcher.what)
            self.empty.update([start] * _is_settled(start))
            return
        except InputError as error:
            cause = str(error).replace(str(whole), whole.name).partition(";")[0]
            raise BadFile(cause) from None
        finally:
            whole.unlink(missing_ok=True)
        if runs.starts.tolist() != [start]:
            raise BadFile(
                f"{whole.name} holds the run of {format_months(runs.starts)}", passing=False
            )
        self.add(runs, start, url)


def _folder(issue: int) -> str:
    return f"{NAMES[issue % 12].lower()}{issue // 12}ic"


def _is_settled(month: int) -> bool:
    return month <= clock.this_month() - SETTLED
