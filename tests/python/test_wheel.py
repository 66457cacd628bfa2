"""The wheel itself: on a machine with nothing else, from a git URL, and under mypy."""

import json
import re
import shutil
import ssl
import sys
import uuid
import zipfile
from http.client import HTTPSConnection
from pathlib import Path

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


PACKAGE = Path(walkman.__path__[0])
RUNTIME = {"libc.so.6", "libm.so.6", "libgcc_s.so.1", "libstdc++.so.6"}


def libraries_of(program):
    return dict(re.findall(r"(\S+) => (\S+)", shell("ldd", program).stdout))


def test_it_takes_only_the_c_and_cxx_runtimes_from_the_system():
    loaded = libraries_of(PACKAGE / "bin/walkman")
    assert {name for name, path in loaded.items() if "walkman_fit.libs" not in path} == RUNTIME


def test_it_needs_no_later_glibc_than_is_promised():
    binaries = (PACKAGE / "bin/walkman", *(PACKAGE.parent / "walkman_fit.libs").iterdir())
    needed = re.findall(r"GLIBC_2\.(\d+)", shell("objdump", "--private-headers", *binaries).stdout)
    assert max(map(int, needed)) <= 35


def test_its_own_libevent_serves_the_page_over_tls(net, tmp_path):
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, "east")
    coordinator = net.start_coordinator(
        1, "--http", 0, "--http-tls", binary=PACKAGE / "bin/walkman"
    )
    coordinator.await_log("listening")
    trust = ssl.create_default_context(cafile=net.certs / "ca.pem")
    trust.check_hostname = False
    page = HTTPSConnection(re.search(r"https://(.*)/", coordinator.log())[1], context=trust)
    page.request("GET", "/metrics")
    assert b"walkman_job_id" in page.getresponse().read()


def test_its_own_expat_reads_a_workbook(tmp_path):
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    head = '<row><c t="inlineStr"><is><t>dose</t></is></c></row>'
    rows = "".join(f"<row><c><v>{k}</v></c></row>" for k in (1, 2, 6))
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as book:
        book.writestr(
            "xl/workbook.xml",
            f'<workbook {space} xmlns:r="{links}"><sheets>'
            '<sheet name="a" sheetId="1" r:id="r1"/></sheets></workbook>',
        )
        book.writestr(
            "xl/_rels/workbook.xml.rels",
            f'<Relationships><Relationship Id="r1" Type="{links}/worksheet" Target="a.xml"/>'
            "</Relationships>",
        )
        book.writestr(
            "xl/a.xml", f"<worksheet {space}><sheetData>{head}{rows}</sheetData></worksheet>"
        )
    assert walkman.describe("~ dose", tmp_path / "a.xlsx").description["mean"].item() == 3


def owners_of(*patterns):
    lines = shell("dpkg-query", "--search", *patterns).stdout.splitlines()
    return {line.split(":")[0] for line in lines}


def test_it_has_the_licence_of_all_that_it_bundles_or_compiles_in():
    _, *parts = re.split(r"^==== (\S+)\n", (PACKAGE / "LIBRARIES.txt").read_text(), flags=re.M)
    texts = dict(zip(parts[::2], parts[1::2], strict=True))
    bundled = owners_of(*(f"*/{name}" for name in libraries_of(BINARY).keys() - RUNTIME))
    header_only = {"libeigen3-dev", "libcli11-dev", "libfast-float-dev"}
    header_only |= owners_of("/usr/include/boost/math/constants/constants.hpp")
    for package in bundled | header_only | {"grpc-proto"}:
        assert Path("/usr/share/doc", package, "copyright").read_text().strip() in texts[package]
    assert "libgtest-dev" not in texts  # It is in the build, but not in the program.

    referred = set(re.findall(r"/usr/share/common-licenses/[\w.-]*\w", "".join(texts.values())))
    assert "/usr/share/common-licenses/Apache-2.0" in referred
    for path in filter(Path.exists, map(Path, referred)):
        assert path.read_text().strip() in texts[str(path)]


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
