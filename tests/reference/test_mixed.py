"""Random intercepts agree with lmer, and with glmer on 25 points."""

import numpy as np
import pytest
from harness import run
from pooled_r import ask_r, check_table, fit, numbers, save, seeds

LME4 = """
    library(lme4)
    fine <- list(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10, maxfun = 1e5))
    mixed <- function(formula, family, d, weighted) {
        if (!weighted) d$w <- 1
        m <- if (family == "gaussian")
                 lmer(formula, d, weights = w, control = do.call(lmerControl, fine))
             else glmer(formula, d, family, weights = w, nAGQ = 25,
                        control = do.call(glmerControl, c(fine, tolPwrss = 1e-12)))
        c(table_of(m, b = fixef(m)), list(sd = sqrt(c(VarCorr(m)[[1]])), likelihood = c(logLik(m)),
            intercepts = ranef(m)[[1]][, 1], means = unname(fitted(m)), sigma = sigma(m)))
    }"""
FAMILIES = {
    "linear": ("linear", "gaussian"),
    "logistic": ("logistic", "binomial"),
    "poisson": ("poisson", "poisson"),
    "cbind(hits, 6 - hits)": ("logistic", "binomial"),
}


def make_columns(seed):
    """From 4 to 15 sites of unlike sizes, whose intercepts are the same, near or far apart."""
    random = np.random.default_rng(seed)
    sites = random.integers(4, 16)
    site = np.repeat(np.arange(sites), 2 + random.lognormal(2.8, 1, sites).astype(int))
    n, sd = len(site), [0, 0.3, 1.5][seed % 3]
    x, g = random.normal(40, 10, n) + site, random.choice(["a", "b"], n)
    t = (x - 45) / 20 + 0.4 * (g == "b") + sd * random.normal(size=sites)[site]
    noise = random.normal(size=n)
    if sd == 0:  # Or chance alone would often leave the variance above zero.
        noise -= (np.bincount(site, noise) / np.bincount(site))[site] / 2
    chance = 1 / (1 + np.exp(-t))
    columns = {"site": site + 10, "x": x, "g": g, "kind": site % 2, "o": random.random(n)}
    return columns | {
        "w": random.integers(1, 4, n),
        "linear": 1000 + 30 * (t + noise),
        "logistic": (random.random(n) < chance).astype(int),
        "poisson": random.poisson(np.exp(t)),
        "hits": random.binomial(6, chance),
    }


@pytest.mark.parametrize("left", FAMILIES)
def test_random_models_are_those_of_lme4(tmp_path, left):
    model, family = FAMILIES[left]
    rights = ["I((x - 45)/10) + g", "I((x - 45)/10) * g + kind", "g + offset(o) - 1", "1"]
    jobs = [
        (
            save(tmp_path / f"{seed}.csv", make_columns(seed)),
            f"{left} ~ {rights[seed % 4]} + (1 | .site)",
            seed % 5 == 4,
        )
        for seed in seeds(12)
    ]
    answers = ask_r(
        [
            f"""d <- read.csv("{data}"); d$.site <- d$site
                mixed({formula}, "{family}", d, {int(weighted)})"""
            for data, formula, weighted in jobs
        ],
        LME4,
    )
    zeros = 0
    for (data, formula, weighted), theirs in zip(jobs, answers, strict=True):
        print(data.name, formula, weighted)
        saved = tmp_path / "model.json"
        result = fit(
            data, model, formula, "--out", saved, *(["--weights", "w"] if weighted else [])
        )
        check_table(result, theirs, 1e-4)
        unit = theirs["sigma"][0]
        assert result["site_sd"] == pytest.approx(theirs["sd"][0], rel=1e-4, abs=1e-4 * unit)
        zeros += result["site_sd"] == 0
        assert (result["site_sd"] == 0) == any(
            "variance is zero" in note for note in result["notes"]
        )
        # On several points, lme4 leaves the saturated model's likelihood out.
        if left in ("linear", "logistic"):
            assert result["log_likelihood"] == pytest.approx(theirs["likelihood"][0], 1e-8)
        intercepts = [site["intercept"] for site in result["sites"]]
        np.testing.assert_allclose(intercepts, theirs["intercepts"], atol=3e-4 * unit)
        means = numbers(run("predict", saved, data).stdout.split()[1:])
        np.testing.assert_allclose(means, theirs["means"], rtol=3e-4)
    assert 0 < zeros < len(jobs)


def test_a_variance_of_zero_gives_the_fit_without_the_intercept(tmp_path):
    columns = make_columns(0)
    alike = {name: np.tile(cells, 3) for name, cells in columns.items()}
    alike["site"] = np.repeat([1, 2, 3], len(columns["x"]))
    data = save(tmp_path / "data.csv", alike)
    for model in "logistic", "poisson":
        plain, mixed = (
            fit(data, model, f"{model} ~ x + g" + more) for more in ("", " + (1 | .site)")
        )
        assert mixed["site_sd"] == 0
        assert mixed["log_likelihood"] == pytest.approx(plain["log_likelihood"], 1e-10)
        assert mixed["covariance"] == pytest.approx(plain["covariance"], 1e-6)
        assert mixed["quality"].get("auc") == pytest.approx(plain["quality"].get("auc"))


@pytest.mark.parametrize("size", [1e5, 1e7, 1e9, 1e11])
@pytest.mark.parametrize("left", ["count", "cbind(count, tries - count)"])
def test_huge_counts_give_the_limit_that_fixed_intercepts_do(tmp_path, left, size):
    """Each site's intercept is then all but known, so they are a sample from the normal."""
    random, site = np.random.default_rng(1), np.arange(200) % 5
    x = random.normal(size=200) + site / 3
    t = 0.2 * x + random.normal(0, 1.5, 5)[site]
    model, family = ("poisson", "poisson") if left == "count" else ("logistic", "binomial")
    tries = np.full(200, int(size))
    count = (
        random.poisson(size * np.exp(t))
        if left == "count"
        else random.binomial(tries, 1 / (1 + np.exp(-t)))
    )
    data = save(tmp_path / "data.csv", {"site": site, "x": x, "count": count, "tries": tries})
    (theirs,) = ask_r(
        [f"table_of(exact_glm({left} ~ 0 + x + factor(site), {family}, d))"],
        f'd <- read.csv("{data}")',
    )
    result = fit(data, model, f"{left} ~ x + (1 | .site)")
    mean, slope = result["coefficients"]
    error, intercepts = theirs["covariance"][0][0] ** 0.5, theirs["estimates"][1:]
    assert slope["estimate"] == pytest.approx(theirs["estimates"][0], abs=0.01 * error + 1e-8)
    assert slope["std_error"] == pytest.approx(error, 1e-4)
    assert mean["estimate"] == pytest.approx(np.mean(intercepts), abs=1e-4)
    assert result["site_sd"] == pytest.approx(np.std(intercepts), 1e-4)
    assert mean["std_error"] == pytest.approx(np.std(intercepts) / 5**0.5, 1e-4)
