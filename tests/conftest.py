"""The fixtures that every folder's tests share, and how a skip reaches CTest."""

import os
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parent / "process"))
pytest.register_assert_rewrite("harness", "pair", "pooled", "pooled_r", "stall", "tools")

from harness import BUILD, Network, shell  # noqa: E402
from pair import Pair  # noqa: E402
from pooled import make_sites  # noqa: E402
from stall import Stall  # noqa: E402

SKIPPED = 77  # CTest's SKIP_RETURN_CODE.


def pytest_sessionfinish(session, exitstatus):
    """CTest has one verdict for a file, so one skip keeps the whole file from showing as passed."""
    skips = session.config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped", [])
    if exitstatus != 0 or not skips or "WALKMAN_SKIP_LOG" not in os.environ:
        return
    with open(os.environ["WALKMAN_SKIP_LOG"], "a") as log:
        log.writelines(f"{report.nodeid}: {report.longrepr[2]}\n" for report in skips)
    session.exitstatus = SKIPPED


@pytest.fixture
def net(tmp_path):
    with Network(tmp_path) as network:
        yield network


@pytest.fixture
def files(tmp_path):
    """Four sites' files, by name."""
    return make_sites(tmp_path)


@pytest.fixture
def stall(net, files):
    held = Stall(net, files)
    yield held
    held.link.close()


@pytest.fixture
def pair(net):
    sites = Pair(net)
    yield sites
    sites.link.close()
    sites.uplink.close()


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """Installed in one place and then moved, so that no absolute path can help."""
    folder = tmp_path_factory.mktemp("installed")
    shell("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "second")
