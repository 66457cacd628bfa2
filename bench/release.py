"""The last release, from git history. It is optimised like this build, unlike tests/upgrade's."""

import subprocess
import tempfile
from pathlib import Path

from harness import BENCH, BUILD, Skip

VERSION, COMMIT = "0.2.0", "89f291bc3622bbd92f730d47b2dbf6db87cd92ca"


def released() -> Path:
    """Builds it the first time, which takes minutes."""
    folder = BUILD / f"bench-{VERSION}"
    source, build = folder / "source", folder / "build"
    if not source.exists():
        try:
            archive = subprocess.check_output(["git", "archive", COMMIT], cwd=BENCH.parent)
        except (OSError, subprocess.CalledProcessError):
            raise Skip(f"git history does not hold release {VERSION}") from None
        folder.mkdir(exist_ok=True)
        unpacked = tempfile.mkdtemp(dir=folder)
        subprocess.run(["tar", "-x", "-C", unpacked], input=archive, check=True)
        Path(unpacked).rename(source)
    if not (build / "bin/walkman").exists():
        for words in (
            ("-S", str(source), "-B", str(build), "-G", "Ninja", "-DWALKMAN_TESTS=OFF"),
            ("--build", str(build), "--target", "walkman"),
        ):
            subprocess.run(["cmake", *words], stdout=subprocess.DEVNULL, check=True)
    return build / "bin/walkman"
