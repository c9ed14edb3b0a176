"""The lines by which the workflow speaks to the user, and to the command that runs it."""

import errno
import os
import re
import sys
from pathlib import Path
from typing import NoReturn

from ktarma.core.files import REFUSED_WRITES

MARK = "ktarma: "
ERROR_MARK = f"{MARK}error: "
RESULTS_MARK = f"{MARK}results go to "
# In the environment, it makes the workflow fetch first. It holds the years to refetch, as JSON.
UPDATE = "KTARMA_UPDATE"


def exit_with(error: object) -> NoReturn:
    """End Snakemake with this sentence alone. To an exception it would add a trace."""
    print(f"{ERROR_MARK}{error}", file=sys.stderr, flush=True)
    os._exit(1)


def errors_in_logs(folder: str, since: float) -> list[str]:
    logs = sorted(path for path in Path(folder).rglob("*.log") if path.stat().st_mtime >= since)
    lines = (line for log in logs for line in log.read_text("utf-8", "replace").splitlines())
    return list(dict.fromkeys(line for line in lines if line.startswith(ERROR_MARK)))


def failed_write(log: str) -> str | None:
    """The sentence for a write of Snakemake's own that failed, from its traceback in `log`."""
    numbers = "|".join(map(str, (*REFUSED_WRITES, errno.EACCES)))
    found = re.findall(rf"\[Errno ({numbers})\] [\w -]+(?:: ['\"](.*)['\"])?", log)
    if not found:
        return None
    number, path = next((each for each in found if each[1]), found[0])
    verb = "opened" if int(number) == errno.EACCES else "written"
    where = path or "Snakemake's records in .snakemake"
    return f"{ERROR_MARK}{where} cannot be {verb}: {os.strerror(int(number))}."


def failed_job(log: str) -> list[str]:
    """A last line for a job that ended without a sentence, since cron mails only the last few."""
    found = re.search(
        r"^Error in rule (\w+):\n(?:[ \t].*\n)*? +log: (.*?) \(check log", log, re.MULTILINE
    )
    if not found:
        return []
    return [f"{ERROR_MARK}A job of the rule {found[1]} failed; see above, and {found[2]}."]
