"""The fixtures that every folder's tests share, and how a skip reaches CTest."""

import contextlib
import fcntl
import os
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parent / "process"))
pytest.register_assert_rewrite("harness", "pair", "pooled", "pooled_r", "stall", "tools")

from harness import BUILD, ROOT, Network, require, run, shell  # noqa: E402
from hosts import Hosts  # noqa: E402
from pair import Pair  # noqa: E402
from pooled import make_sites  # noqa: E402
from stall import Stall  # noqa: E402

SKIPPED = 77  # CTest's SKIP_RETURN_CODE.
BASE_IMAGE = "walkman-base:bookworm"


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
def certified(net, files, tmp_path):
    """The network, with a certificate for each party."""
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, *files)
    return net


@pytest.fixture
def hosts():
    with contextlib.ExitStack() as stack:
        yield Hosts(stack)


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


@pytest.fixture(scope="session")
def base_image(tmp_path_factory):
    """Made once and kept, as a pulled image would be."""
    require("docker")
    if shell("docker", "info", status=None).returncode != 0:
        pytest.skip("no container engine answers")
    require("apt-get")
    folder = tmp_path_factory.mktemp("probe")
    probe = shell("apt-get", "download", "hostname", cwd=folder, status=None)
    if probe.returncode != 0:
        pytest.skip(f"no apt mirror answers: {probe.stderr}")
    with (BUILD / "base-image.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if shell("docker", "image", "inspect", BASE_IMAGE, status=None).returncode != 0:
            if os.geteuid() != 0:
                pytest.skip("making the base image needs root")
            require("debootstrap")
            shell(ROOT / "deploy/make-base-image", BASE_IMAGE)
    return BASE_IMAGE
