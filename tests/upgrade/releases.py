"""The earlier releases, from git history. Each is built once, and kept in the build folder."""

import fcntl
import subprocess
from contextlib import contextmanager

import pytest
from harness import BUILD, ROOT, environment, require, shell

COMMITS = {
    "0.1.0": "dafb5ff0e675726125898cca07b763f769015fdf",
    "0.2.0": "89f291bc3622bbd92f730d47b2dbf6db87cd92ca",
}

# Unoptimised, which compiles sooner and is quick enough for these tests' data.
FLAGS = ("-DWALKMAN_TESTS=OFF", "-DCMAKE_BUILD_TYPE=None", "-DCMAKE_CXX_FLAGS=-DNDEBUG")
# Parsing headers is then most of the cost, so each layer is one batch. 0.1.0's names would clash.
BATCHES = {"0.1.0": 8}


@contextmanager
def locked(name):
    """A folder that tests in other processes wait for."""
    folder = BUILD / "releases" / name
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield folder


def source_of(version):
    with locked(version) as folder:
        if not (folder / "source").exists():
            require("git")
            archive, commit = folder / "source.tar", COMMITS[version]
            if shell("git", "archive", "-o", archive, commit, cwd=ROOT, status=None).returncode:
                pytest.skip(f"git history does not hold release {version}, commit {commit[:7]}")
            (folder / "unpacking").mkdir(exist_ok=True)
            shell("tar", "-xf", archive, "-C", folder / "unpacking")
            (folder / "unpacking").rename(folder / "source")
    return folder / "source"


def prefix_of(version):
    """Where the release is installed."""
    source = source_of(version)
    with locked(version) as folder:
        if not (folder / "installed").exists():
            build, batch = folder / "build", BATCHES.get(version, 0)
            flags = (*FLAGS, f"-DCMAKE_UNITY_BUILD_BATCH_SIZE={batch}")
            shell("cmake", "-S", source, "-B", build, "-G", "Ninja", *flags)
            # On a loaded machine this may take longer than `shell` allows.
            words = ["cmake", "--build", build, "--target", "walkman", "--parallel", "2"]
            subprocess.run(words, check=True, env=environment())
            shell("cmake", "--install", build, "--prefix", folder / "unfinished")
            (folder / "unfinished").rename(folder / "installed")
    return folder / "installed"


def program_of(version):
    return prefix_of(version) / "bin/walkman"
