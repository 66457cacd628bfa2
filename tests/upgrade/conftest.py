import fcntl

import pytest
from harness import BUILD, ROOT, require, shell

COMMIT = "dafb5ff0e675726125898cca07b763f769015fdf"


@pytest.fixture(scope="session")
def release():
    """A folder with 0.1.0's `source`, and the same `installed`. It is built once and kept."""
    folder = BUILD / "releases/0.1.0"
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if (folder / "installed").exists():
            return folder
        require("git")
        archive, source, build = folder / "source.tar", folder / "source", folder / "build"
        if shell("git", "archive", "-o", archive, COMMIT, cwd=ROOT, status=None).returncode != 0:
            pytest.skip(f"git history does not hold release 0.1.0, commit {COMMIT[:7]}")
        source.mkdir(exist_ok=True)
        shell("tar", "-xf", archive, "-C", source)
        # Unoptimised, which compiles sooner and is quick enough for these tests' data.
        flags = ("-DWALKMAN_TESTS=OFF", "-DCMAKE_BUILD_TYPE=None", "-DCMAKE_CXX_FLAGS=-DNDEBUG")
        shell("cmake", "-S", source, "-B", build, "-G", "Ninja", *flags)
        shell("cmake", "--build", build, "--parallel", 2)
        shell("cmake", "--install", build, "--prefix", folder / "unfinished")
        (folder / "unfinished").rename(folder / "installed")
    return folder


@pytest.fixture(scope="session")
def old(release):
    """The program of 0.1.0."""
    return release / "installed/bin/walkman"
