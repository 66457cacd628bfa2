"""Cox models agree with coxph on the pooled rows."""

import numpy as np
import pytest
from harness import run
from pooled_r import ask_r, check_table, column, fit, numbers, save, seeds

SURVIVAL = (
    "library(survival); tight <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 100)"
)
READ = 'd <- read.csv("{}"); d$.site <- d$site'


def make_columns(seed):
    random = np.random.default_rng(seed)
    n = random.integers(150, 500)
    x, g = random.normal(2000, 10, n), random.choice(["a", "b", "c"], n)
    time = random.exponential(np.exp(-(x - 2000) / 15 - 0.5 * (g == "b"))) * 10
    start = random.uniform(0, 8, n)
    if seed % 3:
        # Many ties, of which some differ by rounding.
        time, start = np.ceil(time) * 0.1 * random.choice([1, 1 + 1e-13], n), np.floor(start) / 10
    subject = random.integers(n // 2, size=n)
    event = (random.random(n) < 0.7) & (subject % 5 != 4)  # The last site has no events.
    columns = {"site": subject % 5, "subject": subject, "x": x, "g": g, "time": time}
    columns |= {
        "start": start,
        "stop": start + time,
        "event": event.astype(int),
        "status": event + 1,
    }
    return columns | {
        "w": random.uniform(0.3, 3, n),
        "o": random.normal(size=n),
        "ward": np.arange(n) % 2,
    }


def draw_job(seed):
    random = np.random.default_rng(seed)
    left = random.choice(["time, event", "time, status", "time, status == 2", "start, stop, event"])
    right = random.choice(["x + g", "g * o", "x + o:g - 1", "g + offset(o)", "x + site + g + ward"])
    strata = random.choice([".site", ".site, ward"])
    weights = ("--weights", "w") if random.random() < 0.4 else ()
    errors = [(), (), ("--robust",), ("--cluster", "subject")][random.integers(4)]
    return f"Surv({left}) ~ {right} + strata({strata})", weights, errors


def test_random_models_are_those_of_coxph(tmp_path):
    files = [save(tmp_path / f"{seed}.csv", make_columns(seed)) for seed in seeds(40)]
    calls = []
    for seed, data in enumerate(files):
        formula, weights, errors = draw_job(seed)
        units = {(): "", ("--robust",): "seq_len(nrow(d))"}.get(errors, "d$subject")
        calls.append(
            f"""{READ.format(data)}
                m <- coxph({formula}, d, weights = {"w" if weights else "NULL"},
                           robust = FALSE, control = tight)
                k <- !is.na(coef(m)); v <- m$var[k, k]
                if ({int(bool(units))}) {{
                    u <- rowsum(resid(m, "dfbeta", weighted = TRUE)[, k], {units or 0})
                    v <- crossprod(u)
                    if ({int("--cluster" in errors)}) v <- v * nrow(u) / (nrow(u) - 1)
                }}
                c(table_of(m, v), list(likelihood = m$loglik[2], aic = AIC(m)))"""
        )
    for seed, (data, theirs) in enumerate(zip(files, ask_r(calls, SURVIVAL), strict=True)):
        formula, weights, errors = draw_job(seed)
        print(seed, formula, weights, errors)
        result = fit(data, "cox", formula, *weights, *errors)
        check_table(result, theirs)
        assert not any("do not trust" in note for note in result["notes"])
        assert [result["log_likelihood"], result["aic"]] == pytest.approx(
            theirs["likelihood"] + theirs["aic"], 1e-9
        )


@pytest.mark.parametrize("mode", [(), ("--private",)])
def test_clusters_without_the_adjustment_are_those_of_coxph(tmp_path, mode):
    data = save(tmp_path / "data.csv", make_columns(1))
    formula = "Surv(start, stop, event) ~ x + g + strata(.site)"
    (theirs,) = ask_r(
        [f"table_of(coxph({formula}, d, cluster = subject, control = tight))"],
        f"{SURVIVAL}; {READ.format(data)}",
    )
    result = fit(data, "cox", formula, "--cluster", "subject", "--no-cluster-adjust", *mode)
    check_table(result, theirs)


def test_follow_up_split_at_fixed_times_gives_an_effect_for_each_period(tmp_path):
    whole, data = save(tmp_path / "whole.csv", make_columns(1)), tmp_path / "split.csv"
    formula = "Surv(from, time, event) ~ o * factor(period) + strata(.site)"
    (theirs,) = ask_r(
        [
            f"""d <- survSplit(Surv(time, event) ~ ., d, cut = c(0.45, 1.05),
                               start = "from", episode = "period")
                write.csv(d[names(d) != ".site"], "{data}", row.names = FALSE)
                table_of(coxph({formula}, d))"""
        ],
        f"{SURVIVAL}; {READ.format(whole)}",
    )
    result = fit(data, "cox", formula)
    assert [c["name"] for c in result["coefficients"] if c.get("aliased")] == [
        "period=2",
        "period=3",
    ]
    check_table(result, theirs, 1e-5)


@pytest.mark.parametrize("left", ["time, event", "start, stop, event"])
@pytest.mark.parametrize(
    "level, infinite",
    [("z", {"g=z": -np.inf}), ("0", dict.fromkeys(["g=a", "g=b", "g=c"], np.inf))],
)
def test_a_level_with_no_events_leaves_the_limits_of_the_rest(tmp_path, left, level, infinite):
    columns = make_columns(4)
    columns["g"][:9], columns["event"][:9] = level, 0
    data = save(tmp_path / "data.csv", columns)
    formula = f"Surv({left}) ~ x + g + strata(.site)"
    result = fit(data, "cox", formula, status=1)
    assert result["state"] == "SEPARATED" and f"g={level}" in result["message"]
    marked = [c for c in result["coefficients"] if c.get("infinite")]
    assert {c["name"]: float(c["estimate"]) for c in marked} == infinite
    assert not any("p_value" in c for c in marked)
    (theirs,) = ask_r(
        [f"table_of(coxph({formula}, d[-(1:9), ], control = tight))"],
        f"{SURVIVAL}; {READ.format(data)}",
    )
    finite = len(result["coefficients"]) - len(marked)
    np.testing.assert_allclose(
        column(result, "estimate")[:finite], theirs["estimates"][:finite], 1e-6
    )
    np.testing.assert_allclose(
        column(result, "std_error")[:finite] ** 2, np.diag(theirs["covariance"])[:finite], 1e-6
    )


def test_a_ridge_own_fits_and_predictions_are_those_of_coxph(tmp_path):
    data, model = save(tmp_path / "data.csv", make_columns(2)), tmp_path / "model.json"
    formula = "Surv(time, event) ~ I(x - 2000) + o + strata(.site)"
    ridge, own, risks = ask_r(
        [
            """unname(coef(coxph(Surv(time, event) ~ strata(.site) +
                ridge(x, o, theta = 0.2 * nrow(d), scale = FALSE), d)))""",
            f"table_of(coxph({formula}, d, subset = site == 1, control = tight))",
            f"c(exp(cbind(d$x - 2000, d$o) %*% coef(coxph({formula}, d, control = tight))))",
        ],
        f"{SURVIVAL}; {READ.format(data)}",
    )
    np.testing.assert_allclose(
        column(fit(data, "cox", formula, "--l2", 0.2), "estimate"), ridge, 1e-5
    )
    result = fit(data, "cox", formula, "--by-site", "--out", model)
    sites = result["sites"]
    assert result["adjusts_for_site"]
    np.testing.assert_allclose(column(sites[1], "estimate"), own["estimates"], 1e-6)
    np.testing.assert_allclose(column(sites[1], "std_error") ** 2, np.diag(own["covariance"]), 1e-6)
    assert sites[4]["unfitted"] == "too small" and sites[4]["quality"]["events"] == 0
    np.testing.assert_allclose(numbers(run("predict", model, data).stdout.split()[1:]), risks, 1e-6)
