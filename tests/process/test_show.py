"""`show` and `job`, and the flags of `fit` that serve other programs."""

import json
import re

import numpy as np
import pytest
from harness import run, run_json
from pooled import LINEAR, LOGISTIC, write_csv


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


def test_a_level_that_starts_with_a_sign_keeps_its_name_and_prints_clearly(tmp_path):
    random, sizes = np.random.default_rng(0), ["<=20", "=35", ">50", "big", "≥90"]
    rows = [[k % 2, sizes[k % 5], *random.normal(size=2), k % 5 == 2] for k in range(90)]
    data = write_csv(tmp_path / "d.csv", ["site", "size", "x", "y", "rare"], rows)
    job, model = ("fit", data, "--split-by", "site", "--model"), tmp_path / "model.json"
    result = run_json(*job, "linear", "--formula", "y ~ size * x", "--by-site", "--out", model)
    labels = {c["name"]: c.get("label") for c in result["coefficients"]}
    assert (labels["size=>50"], labels["size=>50:x"]) == ('size = ">50"', 'size = ">50":x')
    assert labels["size=big"] is None and result["format_version"] == 3
    assert len(run("predict", model, data).stdout.split()) == 91
    for c in result["coefficients"]:  # As an earlier release saved it.
        c.pop("label", None)
    (tmp_path / "earlier.json").write_text(json.dumps(result))
    text = run("show", model).stdout
    assert text == run("show", tmp_path / "earlier.json").stdout
    assert all(f'size = "{size}"' in text for size in sizes if size != "big")
    assert not re.search(
        "size=[^b]", text + run("show", tmp_path / "earlier.json", "--html").stdout
    )
    said = run(*job, "logistic", "--formula", "I(rare | x > 0) ~ size", status=1).stderr
    assert 'separation: size = ">50"' in said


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
