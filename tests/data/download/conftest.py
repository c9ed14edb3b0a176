import subprocess
import sys

import pytest
from standins import CdsServer, ImdServer, NoaaServer, cds_environment, download_settings

from ktarma.data.download.options import Options


@pytest.fixture
def imd():
    with ImdServer() as server:
        yield server


@pytest.fixture
def noaa():
    with NoaaServer() as server:
        yield server


@pytest.fixture
def cds():
    with CdsServer() as server:
        yield server


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def options(folder, tmp_path, monkeypatch, imd, noaa, cds):
    for name, value in cds_environment(cds, tmp_path).items():
        monkeypatch.setenv(name, value)
    return Options(**download_settings(folder, imd=imd, noaa=noaa, cds=cds))


@pytest.fixture
def start(options):
    """Run code in another process, with `options` and `datetime` defined."""
    processes = []

    def start(code):
        prelude = "import datetime\nfrom ktarma.data.download.options import Options\n"
        script = f"{prelude}options = {options!r}\n{code}"
        processes.append(subprocess.Popen([sys.executable, "-c", script]))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def kill_when_stalled(start):
    def kill(server, code):
        process = start(code)
        assert server.stalled.wait(60)
        process.kill()
        assert process.wait() == -9

    return kill
