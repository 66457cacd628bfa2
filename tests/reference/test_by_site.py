"""--by-site: the meta-analysis against metafor, sites of few rows, and the crude fit."""

import json

import numpy as np
import pytest
from harness import run
from pooled_r import ask_r, column, fit, save, seeds

META = ("estimate", "std_error", "lower", "upper", "tau_squared")
# Fisher scoring stops at the nearest mode, so it starts from the best point of a fine grid.
RMA = """
    library(metafor)
    restricted <- function(t, y, v) {
        w <- 1 / (v + t)
        sum(log(w)) - log(sum(w)) - sum(w * (y - weighted.mean(y, w))^2)
    }
    rma_of <- function(y, s) {
        grid <- c(0, min(s)^2 * 10^seq(-3, 12, 0.002))
        heights <- sapply(grid, restricted, y, s^2)
        start <- grid[which.max(heights)]
        m <- rma(y, sei = s, control = list(tau2.init = start, stepadj = 0.5, maxiter = 1e4,
                                            threshold = 1e-11 * (start + min(s)^2)))
        list(figures = c(m$beta, m$se, m$ci.lb, m$ci.ub, m$tau2),
             modes = sum(diff(sign(diff(c(-Inf, heights)))) == -2))
    }"""


def save_means(path, means, errors):
    """Two rows a site, whose mean and its standard error are as given."""
    y = np.ravel([means - errors, means + errors], "F")
    return save(path, {"site": np.repeat(np.arange(len(means)), 2), "y": y})


def vector(values):
    return f"c({', '.join(map(repr, values.tolist()))})"


def meta_of(coefficient):
    return [coefficient["meta"][key] for key in META]


def test_the_meta_analysis_is_that_of_rma(tmp_path):
    studies = [
        ([0, 0.1, -0.1], [1, 2, 1]),  # The variance is zero.
        ([0, 5], [1, 2]),
        # Two modes, of which the best is at zero, is the far one, and is the near one.
        ([0, 0, 0, 0, 30], [0.1, 0.1, 0.1, 0.1, 8]),
        ([0, 0, 0, 60], [0.1, 0.1, 0.1, 8]),
        ([0.5, -0.5, 0.3, -0.3, 0, 35], [0.1, 0.1, 0.1, 0.1, 0.1, 8]),
    ]
    for seed in seeds(10):
        random = np.random.default_rng(seed)
        errors = random.lognormal(0, 1, random.integers(2, 9))
        studies.append((random.normal(3, np.hypot(errors, seed % 3)), errors))
    studies = [np.array(study, float) for study in studies]
    answers = ask_r([f"rma_of({vector(y)}, {vector(s)})" for y, s in studies], RMA)
    assert [answer["modes"][0] for answer in answers[2:5]] == [2, 2, 2]
    assert [np.searchsorted([1e-6, 10], a["figures"][4]) for a in answers[2:5]] == [0, 2, 1]
    for k, (study, theirs) in enumerate(zip(studies, answers, strict=True)):
        unit = [1, 1e-9, 1e9][k % 3]
        data = save_means(tmp_path / "data.csv", *(unit * study))
        (c,) = fit(data, "linear", "y ~ 1", "--by-site")["coefficients"]
        ours = np.divide(meta_of(c), [unit] * 4 + [unit**2])
        assert ours == pytest.approx(theirs["figures"], rel=1e-6, abs=1e-8), k


@pytest.fixture
def trials(tmp_path):
    """Each site has one row for each arm."""
    random = np.random.default_rng(1)
    site, arm, people = (
        np.repeat(np.arange(5), 2),
        np.tile([0, 1], 5),
        np.repeat(10 ** np.arange(2, 7), 2),
    )
    ill = random.binomial(people, 0.2 * np.exp(arm * random.normal(-0.5, 0.3, 10)))
    return save(tmp_path / "trials.csv", {"site": site, "arm": arm, "ill": ill, "n": people})


@pytest.mark.parametrize(
    "model, formula, flags, measure",
    [
        ("logistic", "cbind(ill, n - ill) ~ arm", (), "'OR', ai = a, n1i = m, ci = b, n2i = n"),
        (
            "logistic",
            "I(ill / n) ~ arm",
            ("--weights", "n"),
            "'OR', ai = a, n1i = m, ci = b, n2i = n",
        ),
        ("poisson", "ill ~ arm + offset(log(n))", (), "'IRR', x1i = a, t1i = m, x2i = b, t2i = n"),
        ("logistic", "cbind(ill, n - ill) ~ 1", ("--where", "arm == 1"), "'PLO', xi = a, ni = m"),
    ],
)
def test_a_row_of_counts_for_each_coefficient_is_enough(trials, model, formula, flags, measure):
    result = fit(trials, model, formula, "--by-site", *flags)
    (theirs,) = ask_r(
        [f"e <- escalc({measure}); c(rma_of(c(e$yi), sqrt(e$vi)), list(y = c(e$yi), v = e$vi))"],
        f"""{RMA}; d <- read.csv("{trials}"); k <- d$arm == 1
            a <- d$ill[k]; m <- d$n[k]; b <- d$ill[!k]; n <- d$n[!k]""",
    )
    sites = result["sites"]
    assert [column(s, "estimate")[-1] for s in sites] == pytest.approx(theirs["y"], 1e-6)
    assert [column(s, "std_error")[-1] ** 2 for s in sites] == pytest.approx(theirs["v"], 1e-6)
    assert meta_of(result["coefficients"][-1]) == pytest.approx(theirs["figures"], 1e-5, 1e-8)


@pytest.mark.parametrize("more", ["", " + .site"])
def test_a_large_trial_with_an_empty_cell_is_separated(tmp_path, more):
    columns = {"site": np.arange(6) // 2, "arm": np.arange(6) % 2, "ill": np.arange(6) * 20}
    data = save(tmp_path / "data.csv", columns)
    sites = fit(data, "logistic", "cbind(ill, 9000 - ill) ~ arm" + more, "--by-site")["sites"]
    assert [site.get("unfitted") for site in sites] == ["separated", None, None]


def test_a_saturated_site_has_no_robust_or_linear_error(trials):
    result = fit(trials, "logistic", "cbind(ill, n - ill) ~ arm", "--by-site", "--robust")
    for site in result["sites"]:
        assert np.isfinite(column(site, "estimate")).sum() == 2
        assert np.isnan(column(site, "std_error")).all()
    assert not any("meta" in c for c in result["coefficients"])
    sites = fit(trials, "linear", "ill ~ arm", "--by-site")["sites"]
    assert {site["unfitted"] for site in sites} == {"too small"}


@pytest.fixture
def admissions(tmp_path):
    """R's UCBAdmissions, with a site for each department."""
    data = tmp_path / "admissions.csv"
    ask_r(
        [
            f"""u <- UCBAdmissions; site <- rep(LETTERS[1:6], each = 2)
                write.csv(data.frame(site, dept = tolower(site), male = 1:0, yes = c(u[1, , ]),
                                     no = c(u[2, , ])), "{data}", row.names = FALSE); 0"""
        ]
    )
    return data


def shown(result, tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(result))
    text = run("show", tmp_path / "result.json").stdout
    return [" ".join(line.split()) for line in text.splitlines()]


def test_a_confounded_crude_fit_is_labelled_and_noted(admissions, tmp_path):
    result = fit(admissions, "logistic", "cbind(yes, no) ~ male", "--by-site")
    (theirs,) = ask_r(
        [
            """m <- rma(measure = "OR", ai = u[1,1,], bi = u[2,1,], ci = u[1,2,], di = u[2,2,])
               c(m$beta, m$ci.lb, m$ci.ub)"""
        ],
        "library(metafor); u <- UCBAdmissions",
    )
    ratio, lower, upper = np.exp(theirs)
    (note,) = result["notes"]
    assert note.startswith("the crude fit") and result["adjusts_for_site"] is False
    assert f"on male (a ratio of 1.84 against {ratio:.3g})" in note
    lines = shown(result, tmp_path)
    place = next(k for k, line in enumerate(lines) if line.startswith("(meta-analysis)"))
    assert float(lines[place].split()[3]) == pytest.approx(theirs[0], 1e-3)
    assert (
        lines[place + 1].startswith("(crude fit, ignoring site)") and "0.6104" in lines[place + 1]
    )
    row = next(line for line in lines if line.startswith("male 6") and " to " in line).split()
    assert [float(row[k]) for k in (2, 3, 5)] == pytest.approx([ratio, lower, upper], 1e-3)

    # As an earlier release saved it.
    del result["adjusts_for_site"]
    for c in result["coefficients"]:
        del c["meta"]
    text = "\n".join(shown(result, tmp_path))
    assert "(crude fit, ignoring site)" in text and "eta-analysis" not in text


@pytest.mark.parametrize(
    "more", [".site", "factor(.site)", "site", "dept", "dept - 1", "(1 | .site)"]
)
def test_a_fit_that_adjusts_for_site_is_not_called_crude(admissions, tmp_path, more):
    result = fit(admissions, "logistic", f"cbind(yes, no) ~ male + {more}", "--by-site")
    assert result["adjusts_for_site"] and not any("disagrees" in n for n in result["notes"])
    text = "\n".join(shown(result, tmp_path))
    assert "(all rows, adjusted for site)" in text and "crude" not in text


@pytest.mark.parametrize("seed", seeds(6))
def test_sites_that_differ_without_confounding_get_no_note(tmp_path, seed):
    random, n = np.random.default_rng(seed), 400
    site, x, g = random.integers(3, size=n), random.normal(size=n), random.choice(list("abc"), n)
    y = site + x * (1 + seed % 2 * site) + random.normal(size=n)
    data = save(tmp_path / "data.csv", {"site": site, "x": x, "g": g, "y": y})
    result = fit(data, "linear", "y ~ x + g", "--by-site")
    assert result["notes"] == [] and result["adjusts_for_site"] is False


def test_sites_left_out_of_the_meta_analysis_are_named_and_nothing_else_is_blamed(tmp_path):
    ill = np.array([30, 0, 25, 0, 40, 0, 20, 19, 22, 23, 18, 17])
    columns = {"site": np.arange(12) // 2, "arm": np.arange(12) % 2, "ill": ill}
    data = save(tmp_path / "data.csv", columns)
    for more in "", " + .site":
        result = fit(data, "logistic", "cbind(ill, 500 - ill) ~ arm" + more, "--by-site")
        left_out, disagreement = result["notes"]
        assert left_out.startswith("the meta-analysis leaves out sites 0, 1, 2 (separated);")
        assert "leaving out separated sites biases it" in left_out
        assert disagreement.endswith("); the two do not rest on the same sites")


def test_a_site_may_be_left_out_for_one_coefficient(tmp_path):
    random, site = np.random.default_rng(1), np.arange(300) % 3
    x, z, y = random.normal(size=(3, 300))
    data = save(tmp_path / "data.csv", {"site": site, "x": x, "z": z * (site > 0), "y": y})
    (note,) = fit(data, "linear", "y ~ x + z", "--by-site")["notes"]
    assert note.startswith("the meta-analysis leaves out site 0 (only for z,")
    assert "biases" not in note


def test_a_column_with_as_many_levels_as_sites_need_not_stand_for_them(tmp_path):
    random, row = np.random.default_rng(1), np.arange(600)
    site, x, y = row % 3, random.normal(size=600), random.integers(2, size=600)
    columns = {"site": site, "x": x, "y": y, "size": random.gamma(2, 1 + site)}
    # Two sites have both b and c, and cannot estimate either without the reference.
    columns["g"] = np.where(site == 0, "a", np.where(row % 2, "b", "c"))
    columns["town"] = np.array(list("abc"))[site]
    # This separates every site's rows, but not all of them together.
    columns["z"] = 1 * ((row < 60) & (y == site % 2))
    columns["hand"] = random.choice(list("abc"), 600)
    data = save(tmp_path / "data.csv", columns)
    labels = {
        True: "(all rows, adjusted for site)",
        False: "(crude fit, ignoring site)",
        None: "(all rows)",
    }
    for model, formula, adjusts in [
        ("linear", "size ~ x + g", False),
        ("linear", "size ~ x + town", True),
        ("poisson", "I(y * 1000000) ~ x + town", True),
        ("logistic", "y ~ hand + z", False),
        ("logistic", "y ~ town + z", None),
        ("logistic", "y ~ factor(.site) + z", True),
        ("gamma", "size ~ x + g", None),
    ]:
        result = fit(data, model, formula, "--by-site")
        assert result.get("adjusts_for_site") is adjusts, formula
        assert labels[adjusts] in "\n".join(shown(result, tmp_path)), formula
