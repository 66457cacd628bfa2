"""0.2.0's Python package on today's network, and a program of its time on today's package."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest
from compare import check_holds
from harness import BINARY, ROOT, run, shell
from releases import locked, program_of, source_of

VERSION = "0.2.0"
STUDY = Path(__file__).parent / VERSION / "study.py"

SIGNATURES = """
import inspect, json, walkman
found = {}
for name in walkman.__all__:
    thing = getattr(walkman, name)
    parts = {f"{name}.{key}": value for key, value in vars(thing).items() if key[0] != "_"}
    parts |= {f"{name}.{key}": None for key in getattr(thing, "__dataclass_fields__", ())}
    parts |= {f"{name} is {base.__name__}": None for base in getattr(thing, "__mro__", ())}
    for key, value in {name: thing, **parts}.items():
        given = inspect.signature(value).parameters.values() if inspect.isfunction(value) else ()
        found[key] = [[each.name, each.kind.name, repr(each.default)] for each in given]
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def python():
    """One that has what both packages depend on, and neither package."""
    projects = (folder / "pyproject.toml" for folder in (source_of(VERSION), ROOT))
    needs = {
        n for path in projects for n in tomllib.loads(path.read_text())["project"]["dependencies"]
    }
    with locked("python") as folder:
        if not (folder / "bin/pip").exists():
            shell("/usr/bin/python3", "-m", "venv", folder)
        pins = ("--constraint", ROOT / "tests/python/requirements.txt")
        shell(folder / "bin/pip", "install", "--quiet", "--no-compile", *pins, *needs)
    return folder / "bin/python"


def lay_out(source, program, folder):
    """The package as its wheel installs it, but with the system's libraries."""
    package = shutil.copytree(source / "python/walkman", folder / "walkman")
    protos = source.glob("proto/walkman/v1/*.proto")
    shell("protoc", "-I", source / "proto", f"--python_out={folder}", *protos)
    (package / "bin").mkdir()
    (package / "bin/walkman").symlink_to(program)
    return {"PYTHONPATH": folder}


@pytest.fixture(scope="module")
def then(tmp_path_factory):
    return lay_out(source_of(VERSION), program_of(VERSION), tmp_path_factory.mktemp("then"))


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    return lay_out(ROOT, BINARY, tmp_path_factory.mktemp("now"))


def test_every_public_name_keeps_its_parameters(python, then, now):
    old, new = (json.loads(shell(python, "-c", SIGNATURES, env=env).stdout) for env in (then, now))
    assert {"fit", "Result.params", "Network.submit", "Status.hops", "BadInput is ValueError"} < {
        *old
    }
    assert old.keys() - new.keys() == set()
    for name, parameters in old.items():
        by_place = [each for each in parameters if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert new[name][: len(by_place)] == by_place, name
        assert all(each in new[name] for each in parameters), name


def test_a_study_gives_the_same_with_either_package_on_either_network(python, then, now, net):
    net.certs = net.folder / "certs"
    run("certs", "--out", net.certs, "east", "north", "south")

    def study(package):
        folder = net.folder / "study"
        folder.mkdir(exist_ok=True)
        words = (python, STUDY, STUDY.parent, net.address, net.certs / "operator")
        return json.loads(shell(*words, env=package, cwd=folder).stdout)

    expected = None
    for binary in program_of(VERSION), None:
        parties = [net.start_coordinator(3, binary=binary)]
        for name in "east", "north", "south":
            parties.append(net.start_agent(name, STUDY.with_name(f"{name}.csv"), binary=binary))
            parties[-1].await_log("registered with")
        for package in then, now:
            found = study(package)
            expected = expected or found
            check_holds(found, expected, tolerance=1e-5)
        for party in parties:
            party.stop()
