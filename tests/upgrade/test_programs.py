"""Programs written against each release build and run against the installed package."""

import json
from pathlib import Path

import numpy as np
import pytest
from harness import shell
from pooled import LINEAR, estimates, pooled_fit, read_rows
from releases import prefix_of, source_of


def build(source, prefix, folder):
    shell("cmake", "-S", source, "-B", folder, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    shell("cmake", "--build", folder)
    return folder


def test_its_custom_loss_example(version, prefix, files, tmp_path):
    built = build(source_of(version) / "examples/custom_loss", prefix, tmp_path / "build")
    job = (*files.values(), *LINEAR, "--loss", "huber", "--json")
    result = json.loads(shell(built / "walkman-huber", "fit", *job).stdout)
    rows = read_rows(files.values())
    x = np.column_stack([np.ones(len(rows)), rows[:, :3]])
    gradient = x.T @ np.clip(x @ estimates(result) - rows[:, 3], -1, 1) / len(rows)
    np.testing.assert_allclose(gradient, 0, atol=1e-5)


# Building it against the release too shows that it is a program of that release.
@pytest.mark.parametrize("against", ["then", "now"])
def test_a_program_that_uses_every_public_header(request, version, against, files, tmp_path):
    prefix = request.getfixturevalue("prefix") if against == "now" else prefix_of(version)
    built = build(Path(__file__).parent / version / "program", prefix, tmp_path / "build")
    done = shell(built / "public_headers", tmp_path, *files.values())
    x = read_rows([files["east"]])[:, :3]
    w = pooled_fit(read_rows(files.values()))
    np.testing.assert_allclose(np.loadtxt(done.stdout.splitlines()), w[0] + x @ w[1:], atol=1e-6)
