"""The wheel itself: on a machine with nothing else, from a git URL, and under mypy."""

import json
import shutil
import sys
import uuid
import zipfile

import walkman
from harness import BINARY, BUILD, ROOT, require, run, shell

WHEELS = BUILD / "python-tests/dist"
PIP = (sys.executable, "-m", "pip", "--quiet")

AS_A_USER = """set -e
python3 -m venv /tmp/env
/tmp/env/bin/pip install --quiet --no-compile --no-index --find-links /wheels walkman-fit
export PATH=/tmp/env/bin:$PATH && cd /tmp
walkman certs --out certs east north south west >&2
walkman coordinator --listen 127.0.0.1:7000 --agents 4 --certs certs/coordinator >&2 &
for site in east north south west; do
  walkman agent --name $site --data /example/$site.csv --certs certs/$site \\
    --coordinator 127.0.0.1:7000 --listen 127.0.0.1:0 >&2 &
done
timeout 90 python -c '
import glob, json, pandas, walkman
job = {"formula": "diagnosis ~ mean_radius", "model": "logistic", "private": True}
here = walkman.fit(data=map(pandas.read_csv, glob.glob("/example/*.csv")), **job)
there = walkman.connect("127.0.0.1:7000", certs="certs/operator", timeout=60).fit(**job)
print(json.dumps([fit.params.round(5).tolist() for fit in (here, there)]))'
"""
AS_ROOT = """set -e
apt-get -qq -o Acquire::Languages=none update >&2
apt-get -qq install --no-install-recommends python3-venv >&2
if dpkg-query --show | grep -E 'grpc|protobuf|absl'; then exit 1; fi
setpriv --reuid 1000 --regid 1000 --clear-groups env HOME=/tmp sh -c "$0"
"""


def test_a_bare_container_gets_the_package_and_every_command(base_image, tmp_path):
    [wheel] = WHEELS.glob("*.whl")
    assert "-py3-none-manylinux" in wheel.name
    assert b"==== libgrpc" in zipfile.ZipFile(wheel).read("walkman/LIBRARIES.txt")
    shell(*PIP, "download", "--dest", tmp_path / "wheels", wheel)
    example = shutil.copytree(ROOT / "examples/breast_cancer", tmp_path / "example")
    shell("chmod", "-R", "a+rX", tmp_path)
    mounts = [f"--volume={tmp_path / name}:/{name}:ro" for name in ("wheels", "example")]
    name = f"walkman-test-{uuid.uuid4().hex[:8]}"
    try:
        done = shell(
            "docker", "run", "--name", name, *mounts, base_image, "sh", "-c", AS_ROOT, AS_A_USER
        )
    finally:
        shell("docker", "rm", "--force", name, status=None)
    fit = walkman.fit("diagnosis ~ mean_radius", example.glob("*.csv"), model="logistic")
    assert json.loads(done.stdout) == 2 * [fit.params.round(5).tolist()]


def test_pip_installs_from_a_git_url(tmp_path):
    """With the program already built, since compiling it again would double the tests' time."""
    require("git")
    source = tmp_path / "source"
    made = shutil.ignore_patterns("build", "build-*", "dist", "env", ".git")
    shutil.copytree(ROOT, source, ignore=made)
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for words in (["init"], ["add", "."], ["commit", "-m", "test"]):
        shell(*git, *words)
    built = f"--config-settings=cmake.define.WALKMAN_PROGRAM={BINARY}"
    shell(
        *PIP, "install", "--no-deps", "--target", tmp_path / "site", built, f"git+file://{source}"
    )
    version = shell(
        tmp_path / "site/bin/walkman", "--version", env={"PYTHONPATH": tmp_path / "site"}
    )
    assert version.stdout == run("--version").stdout == f"walkman {walkman.__version__}\n"


def test_the_package_and_its_users_are_typed(tmp_path):
    mypy = (sys.executable, "-m", "mypy", "--strict", "--cache-dir", BUILD / "python-tests/mypy")
    package = shutil.copytree(
        walkman.__path__[0], tmp_path / "walkman", ignore=shutil.ignore_patterns("bin")
    )
    (tmp_path / "mypy.ini").write_text("[mypy]\n[mypy-walkman.v1.*]\nignore_errors = True\n")
    (tmp_path / "user.py").write_text("import walkman\nrows: str = walkman.load('a').nobs\n")
    checked = (package, ROOT / "examples/python/client.py", "user.py")
    *errors, _ = shell(*mypy, *checked, cwd=tmp_path, status=1).stdout.splitlines()
    assert [error.split(": ")[0] for error in errors] == ["user.py:2"], "\n".join(errors)
