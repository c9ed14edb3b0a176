"""A stop signal ends the run. .ci/test_stop_signals.py sends a hundred at random moments."""

import signal
import sys

from studies import KTARMA, call, on_path, start, stop

# In each job: it heeds no signal, and would never end.
STUBBORN = """
import signal, sys, time
if "/.snakemake/scripts/" in sys.orig_argv[-1]:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    print("ktarma: at work", file=sys.stderr, flush=True)
    time.sleep(3600)
"""


def test_a_signal_to_the_command_alone_ends_even_a_stubborn_job_and_frees_the_study(tmp_path):
    command = [*KTARMA, "run", "results/example/work/grid/rain_later.npz"]
    with start(command, tmp_path, **on_path(tmp_path, STUBBORN)) as process:
        assert any("at work" in line for line in process.stdout)
        assert stop(process, signal.SIGTERM, group=False) == "ktarma: interrupted.\n"
    assert process.returncode == 143
    assert "1 of 1 jobs done" in call(command, tmp_path)


def test_a_hangup_is_ignored_under_nohup(tmp_path):
    code = "import os; from ktarma.pipeline.stopping import stop_at_signals as s; s()"
    command = ["nohup", sys.executable, "-c", f"{code}; os.kill(os.getpid(), 1); print('alive')"]
    assert call(command, tmp_path).endswith("alive\n")
