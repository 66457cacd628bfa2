"""Columns of many levels stay sparse, and have the estimates and errors of R."""

import numpy as np
import pytest
from harness import run
from pooled_r import ask_r, bare, check_table, column, fit, numbers, save

SITES = 3


def make_columns(levels, n, seed=0):
    random = np.random.default_rng(seed)
    doctor = np.arange(n) % levels
    x, town = random.normal(50, 10, n), random.integers(40, size=n)
    t = (x - 50) / 30 + np.sin(doctor) / 3 + np.cos(town) / 4
    return {
        "site": doctor % SITES,
        "doctor": np.char.add("d", np.char.zfill(doctor.astype(str), 5)),
        "clinic": np.char.add("c", np.char.zfill((doctor // 7).astype(str), 5)),
        "town": np.char.add("t", np.char.zfill(town.astype(str), 2)),
        "x": x,
        "w": random.uniform(0.5, 2, n),
        "linear": t + random.normal(size=n),
        "poisson": random.poisson(np.exp(t + 2)),
        "gamma": random.gamma(4, 50 * np.exp(t)),
        "logistic": (random.random(n) < 1 / (1 + np.exp(-t))).astype(int),
    }


def test_crossed_nested_and_interacting_levels_are_those_of_glm(tmp_path):
    data = save(tmp_path / "data.csv", make_columns(210, 1680))
    jobs = [
        ("linear", "gaussian", "x + clinic + doctor"),
        ("linear", "gaussian", "doctor + clinic + town"),
        ("linear", "gaussian", "x:doctor + town - 1"),
        ("poisson", "poisson", "x * town + doctor"),
        ("gamma", "Gamma('log')", "town + doctor + x"),
    ]
    answers = ask_r(
        [f"table_of(exact_glm({y} ~ {right}, {family}, d, w))" for y, family, right in jobs],
        f'd <- read.csv("{data}")',
    )
    for (model, _, right), theirs in zip(jobs, answers, strict=True):
        for metric in "sparse", "full":
            result = fit(data, model, f"{model} ~ {right}", "--weights", "w", "--metric", metric)
            assert result["metric"] == metric
            check_table(result, theirs)


def test_errors_and_tests_beyond_the_covariance_are_those_of_lm(tmp_path):
    data = save(tmp_path / "data.csv", make_columns(520, 3120))
    [theirs] = ask_r(
        [
            """m <- lm(linear ~ x + doctor + town, d)
               c(table_of(m, sqrt(diag(vcov(m)))),
                 list(wald = with(drop1(m, test = "F"), (`F value` * Df)[3:4])))"""
        ],
        f'd <- read.csv("{data}")',
    )
    for flags in [(), ("--metric", "full")]:
        result = fit(data, "linear", "linear ~ x + doctor + town", *flags)
        assert result["metric"] == ("full" if flags else "sparse")
        assert [bare(c["name"]) for c in result["coefficients"]] == list(map(bare, theirs["names"]))
        np.testing.assert_allclose(column(result, "estimate"), theirs["estimates"], atol=1e-8)
        errors = numbers(theirs["covariance"]).ravel()
        np.testing.assert_allclose(column(result, "std_error"), errors, rtol=1e-8)
        ours = [test["statistic"] for test in result["term_tests"]]
        np.testing.assert_allclose(ours, theirs["wald"], rtol=1e-8)


def test_levels_with_one_class_are_infinite_and_the_rest_have_their_limits(tmp_path):
    columns = make_columns(240, 2400)
    columns["logistic"][columns["doctor"] == "d00000"] = np.arange(10) % 2
    for k in range(5, 240, 9):
        columns["logistic"][columns["doctor"] == f"d{k:05}"] = k % 2
    data = save(tmp_path / "data.csv", columns)
    [theirs] = ask_r(
        ["table_of(m <- exact_glm(logistic ~ x + doctor, binomial, d), sqrt(diag(vcov(m))))"],
        f'd <- subset(read.csv("{data}"), ave(logistic, doctor) %% 1 > 0)',
    )
    result = fit(data, "logistic", "logistic ~ x + doctor", status=1)
    assert (result["state"], result["metric"]) == ("SEPARATED", "sparse")
    finite = {"coefficients": [c for c in result["coefficients"] if not c.get("infinite")]}
    assert [bare(c["name"]) for c in finite["coefficients"]] == list(map(bare, theirs["names"]))
    np.testing.assert_allclose(column(finite, "estimate"), theirs["estimates"], atol=1e-6)
    errors = numbers(theirs["covariance"]).ravel()
    np.testing.assert_allclose(column(finite, "std_error"), errors, rtol=1e-6)


def test_a_number_that_levels_all_but_explain_is_left_to_the_full_metric(tmp_path):
    columns = make_columns(300, 1200)
    level = np.sin(np.arange(1200) % 300)
    columns |= {"exact": level, "close": level + 1e-8 * (columns["x"] - 50) / 10}
    data = save(tmp_path / "data.csv", columns)
    for name in "exact", "close":
        result = fit(data, "linear", f"linear ~ doctor + {name}")
        assert result["metric"] == "full"
        assert result["coefficients"][-1].get("aliased", False) == (name == "exact")


def test_ten_thousand_levels_have_errors_and_light_tokens(tmp_path):
    columns = make_columns(10_000, 40_000)
    result = fit(save(tmp_path / "data.csv", columns), "linear", "linear ~ x + doctor")
    x, y = (columns[name].reshape(4, -1) for name in ("x", "linear"))
    within_x, within_y = x - x.mean(0), y - y.mean(0)
    squares = (within_x**2).sum()
    slope = (within_x * within_y).sum() / squares
    variance = ((within_y - slope * within_x) ** 2).sum() / (40_000 - 10_001)
    effects = y.mean(0) - slope * x.mean(0)
    expected = [effects[0], slope, *(effects[1:] - effects[0])]
    np.testing.assert_allclose(column(result, "estimate"), expected, atol=1e-7)
    gaps = x.mean(0)[1:] - x.mean(0)[0]
    factors = [1 / 4 + x.mean(0)[0] ** 2 / squares, 1 / squares, *(2 / 4 + gaps**2 / squares)]
    np.testing.assert_allclose(column(result, "std_error") ** 2 / variance, factors, rtol=1e-7)
    assert int(result["bytes"]) < 200 * 10_000 * SITES


def test_one_more_level_is_refused_by_name(tmp_path):
    data = save(tmp_path / "data.csv", make_columns(10_001, 30_003))
    job = ("--model", "linear", "--formula", "linear ~ doctor")
    done = run("fit", data, "--split-by", "site", *job, status=2)
    assert "'doctor' has more than 10000 levels" in done.stderr


def test_levels_that_fill_their_factor_are_fitted_without_errors(tmp_path):
    random = np.random.default_rng(0)
    n, levels = 140_000, 7000
    a, b = np.arange(n) % levels, random.permutation(n) % levels
    y = np.sin(a) + np.cos(b)
    data = save(tmp_path / "data.csv", {"site": a % SITES, "a": a, "b": b, "y": y})
    job = (data, "linear", "y ~ factor(a) + factor(b)")
    result = fit(*job)
    assert (result["state"], result["metric"]) == ("CONVERGED", "diagonal")
    assert any("limit of 12000000 entries" in note for note in result["notes"])
    k = np.arange(1, levels)
    assert column(result, "estimate") == pytest.approx([1, *np.sin(k), *(np.cos(k) - 1)], abs=1e-6)
    assert "limit of 12000000" in fit(*job, "--metric", "sparse", status=2)["message"]
