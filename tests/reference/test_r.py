"""Inference and cross-validation agree with R's glm and cv.glmnet on the pooled rows."""

import subprocess

import numpy as np
import pytest
from harness import run_json
from pooled import estimates, write_csv

FAMILIES = {"linear": "gaussian", "logistic": "binomial", "poisson": "poisson"}
GRID = [0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002]


@pytest.fixture
def data(tmp_path):
    random, n = np.random.default_rng(1), 400
    site = random.integers(4, size=n)
    x = (random.normal(size=(n, 5)) + 0.4 * site[:, None]) * [1, 30, 0.02, 1, 1]
    ward = random.choice(["a", "b", "c"], n)
    offset = random.normal(size=n) / 3
    t = x @ [0.7, -0.01, 8, 0, 0] + 0.5 * (ward == "b") - 0.3
    columns = {
        **{f"x{j + 1}": x[:, j] for j in range(5)},
        "twice": 2 * x[:, 0] + 1,
        "site": site,
        "ward": ward,
        "o": offset,
        "w": random.integers(1, 4, n),
        "fold": random.integers(1, 6, n),
        "linear": t + random.normal(size=n),
        "logistic": (random.random(n) < 1 / (1 + np.exp(-t))).astype(int),
        "poisson": random.poisson(np.exp(t / 2 + offset)),
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return write_csv(tmp_path / "data.csv", list(columns), rows)


def in_r(data, script):
    """The numbers on each line that the script prints with `out`."""
    start = f'd <- read.csv("{data}"); out <- function(v) cat(sprintf("%.15g", v), "\\n");'
    done = subprocess.run(["Rscript", "-e", start + script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [np.array(line.split(), float) for line in done.stdout.splitlines()]


def fit(data, model, *flags):
    return run_json("fit", data, "--split-by", "site", "--model", model, "--target", model, *flags)


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize(
    "flags, terms, extra",
    [
        ("", "", ""),
        ("--weights w --offset o", "+ offset(o)", ", weights = w"),
        ("--no-intercept", "- 1", ""),
    ],
)
def test_the_summary_is_that_of_glm(data, model, flags, terms, extra):
    result = fit(data, model, "--features", "x1,x2,x3,twice,ward", *flags.split())
    *columns, totals = in_r(
        data,
        f"""m <- glm({model} ~ x1 + x2 + x3 + twice + ward {terms}, {FAMILIES[model]}, d {extra},
                     control = list(epsilon = 1e-10))
            m <- update(m, mustart = fitted(m))  # R takes errors from its last step but one.
            s <- summary(m)$coefficients; out(is.na(coef(m))); for (k in 1:4) out(s[, k])
            out(c(m$deviance, m$aic, m$df.residual, m$null.deviance))""",
    )
    assert [c.get("aliased", False) for c in result["coefficients"]] == columns[0].tolist()
    kept = [c for c in result["coefficients"] if not c.get("aliased")]
    for key, expected in zip(("estimate", "std_error", "statistic"), columns[1:], strict=False):
        np.testing.assert_allclose([c[key] for c in kept], expected, rtol=1e-5, err_msg=key)
    np.testing.assert_allclose([c["p_value"] for c in kept], columns[4], rtol=1e-3)
    ours = [result["quality"]["deviance"], result["aic"], int(result["residual_df"])]
    np.testing.assert_allclose(ours, totals[:3], rtol=1e-8)
    if not (model == "logistic" and "--offset" in flags):
        np.testing.assert_allclose(result["null_deviance"], totals[3], rtol=1e-8)


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize("standardize", [False, True])
def test_cross_validation_is_that_of_cv_glmnet(data, model, standardize):
    grid = ",".join(map(str, GRID))
    flags = ["--l1", "auto", "--l1-grid", grid, "--fold-column", "fold"]
    flags += ["--standardize"] if standardize else []
    result = fit(data, model, "--features", "x1,x2,x3,x4,x5", *flags)
    error, spread, choices, coefficients = in_r(
        data,
        f"""cv <- glmnet::cv.glmnet(as.matrix(d[1:5]), d${model}, family = "{FAMILIES[model]}",
                lambda = c({grid}), foldid = d$fold, standardize = {str(standardize).upper()},
                type.measure = "deviance", thresh = 1e-16)
            out(cv$cvm); out(cv$cvsd); out(c(cv$lambda.min, cv$lambda.1se))
            out(as.vector(coef(cv, s = "lambda.min")))""",
    )
    ours = result["cross_validation"]
    np.testing.assert_allclose([point["error"] for point in ours["curve"]], error, rtol=1e-6)
    np.testing.assert_allclose([point["std_error"] for point in ours["curve"]], spread, rtol=1e-4)
    np.testing.assert_allclose([ours["l1_min"], ours["l1_1se"]], choices)
    np.testing.assert_allclose(estimates(result), coefficients, rtol=1e-4, atol=1e-7)


def check_like_glm(result, data, call, rtol):
    estimate, error, totals = in_r(
        data,
        f"""m <- {call}; m <- update(m, mustart = fitted(m)); s <- summary(m)$coefficients
            out(s[, 1]); out(s[, 2]); out(c(m$deviance, m$null.deviance, m$aic, m$df.residual))""",
    )
    np.testing.assert_allclose(estimates(result), estimate, rtol=rtol)
    np.testing.assert_allclose([c["std_error"] for c in result["coefficients"]], error, rtol=rtol)
    ours = [result["quality"]["deviance"], result["null_deviance"], result["aic"]]
    np.testing.assert_allclose([*ours, int(result["residual_df"])], totals, rtol=rtol)


def test_shares_with_weights_are_those_of_glm(tmp_path):
    random = np.random.default_rng(2)
    dose, trials = random.random(200), random.integers(1, 15, 200)
    share = random.binomial(trials, 1 / (1 + np.exp(1 - 2 * dose))) / trials
    rows = np.column_stack([np.arange(200) % 4, dose, trials, share]).tolist()
    data = write_csv(tmp_path / "data.csv", ["site", "dose", "trials", "logistic"], rows)
    result = fit(data, "logistic", "--weights", "trials")
    check_like_glm(result, data, "glm(logistic ~ dose, binomial, d, weights = trials)", 1e-6)


def test_a_quartic_in_calendar_year_is_that_of_glm(tmp_path):
    random = np.random.default_rng(3)
    year = random.integers(1980, 2025, 300)
    y = np.sin(year / 6) + random.normal(size=300) / 5
    rows = [[k % 3, y[k], *(int(year[k]) ** n for n in (1, 2, 3, 4))] for k in range(300)]
    data = write_csv(tmp_path / "data.csv", ["site", "linear", "a", "b", "c", "e"], rows)
    check_like_glm(fit(data, "linear"), data, "glm(linear ~ a + b + c + e, gaussian, d)", 1e-4)
