"""Many dense columns, and lassos that keep few of them."""

import os

import harness
import numpy as np
import pytest
from harness import run, run_json
from pooled_r import ask_r, column, numbers

ONE_TOKEN = ("--tokens", 1)


def write_dense(path, rows, width, logistic=False, used=None):
    """Returns the design, with its intercept, and the target."""
    random = np.random.default_rng(width)
    x = random.normal(size=(rows, width))
    for j in range(1, width):
        x[:, j] = 0.7 * x[:, j - 1] + 0.7 * x[:, j]
    x = x.round(3)
    used = used or width
    t = x[:, :used] @ random.normal(0, used**-0.5, used)
    y = random.random(rows) < 1 / (1 + np.exp(-t)) if logistic else t + random.normal(size=rows)
    y = y.astype(float).round(3)
    names = ",".join([*(f"x{j}" for j in range(width)), "y", "fold"])
    table = np.column_stack([x, y, np.arange(rows) % 3])
    np.savetxt(path, table, "%.6g", ",", header=names, comments="")
    return np.column_stack([np.ones(rows), x]), y


def fit(path, *flags, model="linear", **options):
    job = ("--model", model, "--target", "y", "--drop", "fold", *ONE_TOKEN)
    return run_json("fit", path, "--agents", 3, *job, *flags, **options)


@pytest.mark.parametrize("width", [480, 520, 900])
def test_dense_columns_have_errors_in_few_hops(tmp_path, width):
    x, y = write_dense(tmp_path / "data.csv", 5 * width, width, logistic=True)
    result = fit(tmp_path / "data.csv", model="logistic")
    chances = 1 / (1 + np.exp(-x @ column(result, "estimate")))
    covariance = np.linalg.inv(x.T * (chances * (1 - chances)) @ x)
    assert np.abs(covariance @ x.T @ (y - chances)).max() < 1e-7
    np.testing.assert_allclose(column(result, "std_error") ** 2, np.diag(covariance), rtol=1e-6)
    assert int(result["hops"]) <= 10 * 3


def test_past_the_full_metric_the_limit_is_named(tmp_path):
    write_dense(tmp_path / "data.csv", 30, 4000)
    for flag in ["--robust"], ["--metric", "full"]:
        refusal = fit(tmp_path / "data.csv", *flag, status=2)["message"]
        assert "takes at most 4000 coefficients" in refusal


def check_lasso(result, x, y, l1):
    w = column(result, "estimate")
    pull = x.T @ (y - x @ w) / len(y)
    assert abs(pull[0]) < 1e-7
    np.testing.assert_allclose(pull[1:][w[1:] != 0], l1 * np.sign(w[1:][w[1:] != 0]), atol=1e-7)
    assert np.abs(pull[1:]).max() < l1 + 1e-7


def test_a_lassos_tokens_grow_with_what_is_in_play(tmp_path):
    x, y = write_dense(tmp_path / "data.csv", 300, 3000, used=10)
    sent = []
    for l1 in 0.2, 0.03:
        result = fit(tmp_path / "data.csv", "--l1", l1)
        assert (result["metric"], result["update"]) == ("working-set", "newton")
        check_lasso(result, x, y, l1)
        sent.append(int(result["bytes"]))
    assert 2 * sent[0] < sent[1] < 3 * 8 * 3000**2 / 2 / 5


def test_a_working_set_that_outgrows_its_limit_goes_on_under_another_metric(tmp_path):
    random = np.random.default_rng(0)
    y = random.choice([-1, 1], 4200) * random.uniform(1, 2, 4200)
    path = tmp_path / "data.svm"
    path.write_text("".join(f"{value!r} {j + 1}:1\n" for j, value in enumerate(y.tolist())))
    job = ("fit", path, "--agents", 2, "--model", "linear", "--no-intercept", "--l1", 0.5 / 4200)
    result = run_json(*job)
    assert (result["metric"], result["update"]) == ("diagonal", "quasi-newton")
    np.testing.assert_allclose(column(result, "estimate"), y - 0.5 * np.sign(y), atol=1e-7)
    assert "limit of 2000" in run(*job, "--metric", "working-set", status=2).stderr


def test_a_wide_path_has_the_errors_of_glmnet_until_they_clearly_rise(tmp_path):
    path = tmp_path / "data.csv"
    write_dense(path, 450, 2500, used=12)
    result = fit(path, "--l1", "auto", "--fold-column", "fold", "--standardize")
    assert result["metric"] == "working-set"
    curve = result["cross_validation"]["curve"]
    assert 10 < len(curve) < 50
    assert any(f"after {len(curve)} of 50 values" in note for note in result["notes"])
    grid = [curve[0]["l1"] * 0.01 ** (k / 49) for k in range(50)]
    [theirs] = ask_r(
        [
            f"""glmnet::cv.glmnet(as.matrix(d[1:2500]), d$y, foldid = d$fold + 1, thresh = 1e-12,
                    lambda = c({", ".join(map(repr, grid))}))$cvm"""
        ],
        f'd <- read.csv("{path}")',
    )
    errors = [point["error"] for point in curve]
    np.testing.assert_allclose(errors, numbers(theirs)[: len(curve)], rtol=1e-4)
    assert np.argmin(errors) == np.argmin(theirs)


@pytest.mark.parametrize("flags", [(), ("--l2", 0.1), ("--l1", 0.02), ("--non-negative",)])
def test_a_site_that_sends_only_a_diagonal_gets_quasi_newton_steps(tmp_path, flags):
    paths = [tmp_path / f"{name}.csv" for name in "abc"]
    write_dense(paths[0], 600, 60, logistic=True)
    head, *lines = paths[0].read_text().splitlines(keepends=True)
    lines.sort(key=lambda line: float(line.partition(",")[0]))
    for k, path in enumerate(paths):
        path.write_text(head + "".join(lines[200 * k : 200 * (k + 1)]))
    job = ("--model", "logistic", "--target", "y", "--drop", "fold", *ONE_TOKEN, *flags)
    full = run_json("fit", *paths, *job)
    with harness.Network(tmp_path) as net:
        net.start_coordinator(3)
        for path in paths:
            net.start_agent(path.stem, path, *(["--diagonal-only"] if path is paths[1] else []))
        light = net.fit(*job)
    assert (light["metric"], light["update"]) == ("diagonal", "quasi-newton")
    np.testing.assert_allclose(column(light, "estimate"), column(full, "estimate"), atol=1e-7)
    assert int(light["hops"]) < 150 * 3


def test_status_shows_how_far_a_long_step_has_got(net, tmp_path):
    """The file becomes a pipe, so the step lasts until the test has seen it."""
    pipe = tmp_path / "slow.csv"
    pipe.write_text("x,y\n1,2\n")
    net.start({"slow": pipe})
    pipe.unlink()
    os.mkfifo(pipe)
    held = os.open(pipe, os.O_RDWR)
    try:
        net.ask("submit", "--model", "linear", "--target", "y")
        seen = net.await_status(lambda status: "step" in status)
        assert (seen["busy_agent"], seen["step"]["name"]) == ("slow", "reading its file")
        assert seen["agents"][0]["step"]["seconds"] >= 0.5
        assert net.ask_agent("status", "slow")["step"]["name"] == "reading its file"
        assert "reading its file, " in run("status", *net.operator_flags()).stdout
        os.write(held, b"x,y\n1,2\n2,3\n3,5\n")
    finally:
        os.close(held)
    assert net.result()["state"] == "CONVERGED"
    assert "step" not in net.ask("status")
