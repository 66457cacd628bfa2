"""`show` and `job`, and the flags of `fit` that serve other programs."""

import json

import numpy as np
import pytest
from harness import run, run_json
from pooled import LINEAR, LOGISTIC


@pytest.mark.parametrize(
    "job",
    [
        LINEAR,
        LOGISTIC,
        ("--model", "mean"),
        ("--model", "linear", "--formula", "y ~ a + (1 | .site)"),
    ],
)
def test_a_saved_result_is_shown_again_with_intervals_of_any_level(files, tmp_path, job):
    model = tmp_path / "model.json"
    assert run("fit", *files.values(), *job, "--out", model).stdout == run("show", model).stdout
    assert run("show", model, "--json").stdout == model.read_text()
    ends = [[c["lower"], c["upper"]] for c in json.loads(model.read_text())["coefficients"]]
    usual, narrow = (
        np.loadtxt(run("show", model, "--intervals", p).stdout.split()[1:], delimiter=",")
        for p in (0.95, 0.5)
    )
    np.testing.assert_allclose(usual, ends, rtol=1e-12)
    np.testing.assert_allclose(np.diff(narrow) / np.diff(usual), 0.6745 / 1.96, rtol=0.01)
    assert "overwrite" in run("show", model, "--report", model, status=2).stderr
    model.write_text(model.read_text().replace("CONVERGED", "converged"))
    assert "no state" in run("show", model, status=2).stderr


def test_a_job_is_checked_and_printed():
    job = json.loads(run("job", "--model", "logistic", "--formula", "y ~ a").stdout)
    assert (job["model_name"], job["formula"]) == ("logistic", "y ~ a")
    assert "--l2" in run("job", *LINEAR, "--l2", -1, status=2).stderr


def test_sites_take_the_names_given(files):
    job = ("fit", files["east"], files["west"], *LINEAR)
    result = run_json(*job, "--name", "b, c", "--name", "a")
    assert [(s["name"], s["rows"]) for s in result["sites"]] == [("a", "55"), ("b, c", "40")]
    assert "once for each file" in run(*job, "--name", "a", status=2).stderr
    assert "given twice" in run(*job, "--name", "a", "--name", "a", status=2).stderr
