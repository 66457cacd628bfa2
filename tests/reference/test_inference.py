"""Gamma, counts, sandwiches, tests of terms, the AUC, limits and sites' own fits, against R."""

import numpy as np
import pytest
from harness import run
from pooled_r import ask_r, check_table, column, fit, numbers, save, seeds

FAMILIES = {
    "linear": ("linear", "gaussian"),
    "logistic": ("logistic", "binomial"),
    "poisson": ("poisson", "poisson"),
    "gamma": ("gamma", "Gamma('log')"),
    "cbind(hits, tries - hits)": ("logistic", "binomial"),
}


def make_columns(seed, n=600):
    random = np.random.default_rng(seed)
    subject = random.integers(n // 4, size=n)
    x, g = random.normal(50, 10, n), random.choice(["a", "b", "c"], n)
    t = (x - 50) / 15 * (1 + subject % 5 / 4) + 0.5 * (g == "b") + np.sin(subject) / 2
    tries = random.integers(0, 9, n)
    columns = {"site": subject % 5, "subject": subject, "x": x, "g": g, "o": random.random(n)}
    return columns | {
        "w": random.uniform(0.5, 2, n),
        "tries": tries,
        "hits": random.binomial(tries, 1 / (1 + np.exp(-t))),
        "linear": t + random.normal(size=n) * np.exp(t / 3),
        "logistic": (random.random(n) < 1 / (1 + np.exp(-t))).astype(int),
        "poisson": random.poisson(np.exp(t / 2)),
        "gamma": random.gamma(2, 500 * np.exp(t / 2)),
    }


@pytest.fixture
def data(tmp_path):
    return save(tmp_path / "data.csv", make_columns(1))


@pytest.mark.parametrize("left", FAMILIES)
def test_covariances_and_tests_are_those_of_glm_and_sandwich(data, left):
    model, family = FAMILIES[left]
    errors = {
        (): "vcov(m)",
        ("--robust",): "sandwich::sandwich(m)",
        ("--cluster", "subject"): "sandwich::vcovCL(m, d$subject, type = 'HC0')",
        ("--cluster", ".site"): "sandwich::vcovCL(m, d$site, type = 'HC0')",
        ("--cluster", "subject", "--no-cluster-adjust"): (
            "sandwich::vcovCL(m, d$subject, type = 'HC0', cadjust = FALSE)"
        ),
    }
    jobs = [
        (right, flags) for right in [("x * g", ""), ("x * g + offset(o)", "w")] for flags in errors
    ]
    answers = ask_r(
        [
            f"""m <- exact_glm({left} ~ {right}, {family}, d, weights = {weights or "NULL"})
                v <- {errors[flags]}; k <- 3:4; b <- coef(m)[k]
                c(table_of(m, v), list(wald = c(b %*% solve(v[k, k], b)), df = m$df.residual,
                    figures = c(m$deviance, AIC(m), logLik(m), m$null.deviance)))"""
            for (right, weights), flags in jobs
        ],
        f'd <- subset(read.csv("{data}"), tries > 0)',
    )
    for ((right, weights), flags), theirs in zip(jobs, answers, strict=True):
        weighing = ("--weights", weights) if weights else ()
        result = fit(data, model, f"{left} ~ {right}", "--where", "tries > 0", *flags, *weighing)
        check_table(result, theirs)
        assert not any("do not trust" in note for note in result["notes"])
        assert [(t["term"], t["df"]) for t in result["term_tests"]] == [("g", 2), ("x:g", 2)]
        test, wald = result["term_tests"][0], theirs["wald"][0]
        assert (test["statistic"], test["p_value"]) == pytest.approx(
            (wald, np.exp(-wald / 2)), 1e-5
        )
        assert int(result["residual_df"]) == theirs["df"][0]
        assert result["quality"]["deviance"] == pytest.approx(theirs["figures"][0], 1e-8)
        if not weights or model != "logistic":  # R rounds the weights of trials.
            ours = [result["aic"], result["log_likelihood"]]
            assert ours == pytest.approx(theirs["figures"][1:3], 1e-8)
        if not weights:
            assert result["null_deviance"] == pytest.approx(theirs["figures"][3], 1e-8)


def test_the_output_says_whether_clusters_were_adjusted_for(data):
    job = ("fit", data, "--split-by", "site", "--model", "linear", "--formula", "linear ~ x")
    assert "5 clusters, with the factor G/(G − 1)" in run(*job, "--cluster", ".site").stdout
    unadjusted = run(*job, "--cluster", ".site", "--no-cluster-adjust").stdout
    assert "5 clusters, without the factor G/(G − 1)" in unadjusted
    assert "G/(G" not in run(*job, "--robust").stdout


def exact_auc(scores, positives, negatives):
    _, bins = np.unique(np.round(scores, 11), return_inverse=True)
    positives, negatives = np.bincount(bins, positives), np.bincount(bins, negatives)
    return positives @ (np.cumsum(negatives) - negatives / 2) / positives.sum() / negatives.sum()


@pytest.mark.parametrize("seed", seeds(24))
def test_the_auc_is_within_a_thousandth(tmp_path, seed):
    random = np.random.default_rng(seed)
    n = [30, 300, 5000][seed % 3]
    wide = random.integers(2, size=n) + 0.0
    narrow = [
        random.normal(size=n),
        random.integers(3, size=n) + 0.0,
        random.integers(3, size=n) + 1e-5 * random.integers(2, size=n),
        random.standard_cauchy(n),
    ][seed // 3 % 4]
    # The offset makes the score's order all but independent of the fit, and its bins few.
    offset = 3 * wide + 1e-4 * random.normal(size=n) * (seed // 12 % 2)
    y = (random.random(n) < 0.25 + 0.4 * wide).astype(int)
    y[:4], wide[:4] = [0, 1, 0, 1], [0, 0, 1, 1]
    w = random.uniform(0.1, 3, n) if seed % 2 else np.ones(n)
    columns = {"site": np.arange(n) % 3, "a": wide, "b": narrow, "o": offset, "y": y, "w": w}
    data = save(tmp_path / "data.csv", columns)
    result = fit(data, "logistic", "y ~ a + b + offset(o)", "--weights", "w", "--l2", 0.01)
    scores = np.column_stack([np.ones(n), wide, narrow]) @ column(result, "estimate") + offset
    assert result["quality"]["auc"] == pytest.approx(exact_auc(scores, w * y, w - w * y), abs=1e-3)

    order = np.argsort(scores)
    edges = np.cumsum([0] + [group["rows"] for group in result["calibration"]])
    places = np.searchsorted(edges, np.cumsum(w[order]) - w[order] / 2) - 1
    assert edges[-1] == pytest.approx(w.sum())
    for k, group in enumerate(result["calibration"]):
        rows = order[places == k]
        assert group["observed"] == pytest.approx(np.average(y[rows], weights=w[rows]))
        chances = 1 / (1 + np.exp(-scores[rows]))
        assert group["predicted"] == pytest.approx(np.average(chances, weights=w[rows]), abs=0.01)


@pytest.mark.parametrize("model", ["logistic", "poisson"])
@pytest.mark.parametrize(
    "rare, right, infinite",
    [
        (["z"], "x + g", {"g=z": -np.inf}),
        (["y", "z"], "g + x", {"g=y": -np.inf, "g=z": -np.inf}),
        (["A"], "x + g", {"(intercept)": -np.inf, "g=b": np.inf, "g=c": np.inf}),
        (["z"], "g * I(x - 50)", {"g=z": -np.inf, "g=z:I(x - 50)": None}),
    ],
)
def test_a_separated_level_leaves_the_limits_of_the_rest(tmp_path, model, rare, right, infinite):
    columns = make_columns(2)
    columns["g"][columns["g"] == "a"] = "b" if rare == ["A"] else "a"
    columns["g"][:8], columns[model][:8] = np.resize(rare, 8), 0
    data = save(tmp_path / "data.csv", columns)
    result = fit(data, model, f"{model} ~ {right}", "--robust", status=1)
    assert result["state"] == "SEPARATED" and f"g={rare[0]}" in result["message"]
    assert int(result["rows"]) == 600
    (theirs,) = ask_r(
        [
            f"""m <- exact_glm({model} ~ {right}, {FAMILIES[model][1]}, d)
                table_of(m, sandwich::sandwich(m))"""
        ],
        f'd <- read.csv("{data}")[-(1:8), ]',
    )
    errors = np.sqrt(np.diag(numbers(theirs["covariance"])))
    expected = dict(
        zip(theirs["names"], zip(theirs["estimates"], errors, strict=True), strict=True)
    )
    assert {c["name"] for c in result["coefficients"] if c.get("infinite")} == set(infinite)
    for c in result["coefficients"]:
        if c["name"] in infinite:
            assert not np.isfinite(float(c["estimate"])) and not {"p_value", "std_error"} & set(c)
            assert infinite[c["name"]] in (None, float(c["estimate"]))
        else:
            name = c["name"].replace("=", "").replace("(int", "(Int")
            assert (c["estimate"], c["std_error"]) == pytest.approx(expected[name], 1e-6)


@pytest.mark.parametrize("left", FAMILIES)
def test_each_sites_own_fit_is_that_of_its_rows(tmp_path, left):
    model, family = FAMILIES[left]
    columns = make_columns(3)
    site, g = columns["site"], columns["g"]
    g[(site == 1) & (g == "c")] = "b"
    g[(site == 2) & (g == "a")] = "b"  # Without the reference, its levels compare with nothing.
    site[:2] = 5
    columns["logistic"][site == 4] = columns["x"][site == 4] > 50
    data = save(tmp_path / "data.csv", columns)
    result = fit(data, model, f"{left} ~ x + g", "--by-site")
    unfitted = {"5": "too small"} | ({"4": "separated"} if left == "logistic" else {})
    assert {s["name"]: s["unfitted"] for s in result["sites"] if "unfitted" in s} == unfitted
    fitted = [s for s in result["sites"] if s["coefficients"]]
    answers = ask_r(
        [
            f"table_of(exact_glm({left} ~ x + g, {family}, subset(d, site == {s['name']})))"
            for s in fitted
        ],
        f'd <- read.csv("{data}")',
    )
    own = {c["name"]: [] for c in result["coefficients"]}
    for s, theirs in zip(fitted, answers, strict=True):
        known = {"1": [0, 1, 2], "2": [1]}.get(s["name"], [0, 1, 2, 3])
        assert [k for k, c in enumerate(s["coefficients"]) if not c.get("aliased")] == known
        for k in known:
            c, expected = (
                s["coefficients"][k],
                (theirs["estimates"][k], theirs["covariance"][k][k] ** 0.5),
            )
            assert (c["estimate"], c["std_error"]) == pytest.approx(expected, rel=1e-6, abs=1e-8)
            own[c["name"]].append(expected)
    for c in result["coefficients"]:
        estimates, errors = np.transpose(own[c["name"]])
        w, df = errors**-2, len(errors) - 1
        q = w @ (estimates - np.average(estimates, weights=w)) ** 2
        expected = [q, max(0, 1 - df / q), max(0, q - df) / (w.sum() - w @ w / w.sum()), df + 1]
        ours = [c["heterogeneity"][key] for key in ("q", "i_squared", "tau_squared", "sites")]
        assert ours == pytest.approx(expected, rel=1e-4, abs=1e-7)
