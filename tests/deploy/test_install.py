"""The program and its libraries, away from the checkout."""

import json

import numpy as np
from harness import BUILD, ROOT, shell
from pooled import LINEAR, estimates, read_rows
from tools import check_example


def contents(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def test_the_installed_program_fits_the_installed_example(prefix):
    example = prefix / "share/walkman/examples/breast_cancer"
    job = (*example.glob("*.csv"), "--job-file", example / "logistic.job", "--json")
    check_example(json.loads(shell(prefix / "bin/walkman", "fit", *job, cwd="/").stdout))


def test_the_packages_hold_what_is_installed(prefix, debs, tmp_path):
    assert debs.keys() == {"walkman", "walkman-dev"}
    for deb in debs.values():
        shell("dpkg-deb", "--extract", deb, tmp_path)
    assert contents(tmp_path / "usr") == contents(prefix)
    assert contents(prefix / "share/walkman/proto") == {
        path for path in contents(ROOT / "proto") if path.suffix == ".proto"
    }


def test_the_packages_depend_on_the_pages_libraries(debs):
    def needs(package):
        return shell("dpkg-deb", "--field", debs[package], "Depends").stdout

    for part in "core", "extra", "openssl":
        assert f"libevent-{part}-" in needs("walkman")
    assert "libevent-dev" in needs("walkman-dev")


def test_the_licences_of_what_is_compiled_in_are_installed(prefix):
    notices = (prefix / "share/walkman/LIBRARIES.txt").read_text()
    for name in "libeigen3-dev", "libcli11-dev", "/usr/share/common-licenses/Apache-2.0":
        assert f"==== {name}\n" in notices


def test_another_project_builds_the_custom_loss(prefix, files, tmp_path):
    for path in prefix.rglob("*.cmake"):
        assert f"{ROOT}/" not in path.read_text() and f"{BUILD}/" not in path.read_text()
    source, build = prefix / "share/walkman/examples/custom_loss", tmp_path / "build"
    shell("cmake", "-S", source, "-B", build, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    shell("cmake", "--build", build)
    job = (*files.values(), *LINEAR, "--loss", "huber", "--json")
    result = json.loads(shell(build / "walkman-huber", "fit", *job).stdout)

    rows = read_rows(files.values())
    x = np.column_stack([np.ones(len(rows)), rows[:, :3]])
    gradient = x.T @ np.clip(x @ estimates(result) - rows[:, 3], -1, 1) / len(rows)
    np.testing.assert_allclose(gradient, 0, atol=1e-5)
