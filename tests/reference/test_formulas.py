"""Formulas and expressions mean what they do in R."""

import json

import numpy as np
import pytest
from harness import run
from pooled_r import ask_r, check_table, column, fit, numbers, save, seeds

VARIABLES = [
    *("x", "z", "g", "h", "factor(k)", "log(p)", "I(x^2)", "I(z > 0)", "`odd name`", ".site"),
    *("cut(p, c(0, 0.7, 1.5, Inf))", 'ifelse(k == 1, "one", "more")', "flag", "I(x/p)"),
]
READ = 'd <- read.csv("{}", check.names = FALSE); d$.site <- d$site; d$site <- NULL'


@pytest.fixture
def data(tmp_path):
    random, n = np.random.default_rng(1), 900
    site = random.choice(["east", "north", "west"], n)
    x = np.where(random.random(n) < 0.03, np.nan, random.normal(2, 1, n))
    g = np.where(site == "east", random.choice(["b", "c"], n), random.choice(["a", "b", "c"], n))
    columns = {"site": site, "y": random.normal(size=n), "x": x, "z": random.normal(size=n) * 30}
    columns |= {"g": g, "h": random.choice(["u", "v"], n), "k": random.choice([1, 2, 10], n)}
    columns |= {"p": random.lognormal(size=n), "odd name": random.random(n)}
    return save(tmp_path / "data.csv", columns | {"flag": random.choice(["TRUE", "FALSE"], n)})


def draw_terms(random, names, depth):
    if depth == 0 or random.random() < 0.2:
        return random.choice(names)
    left, right = (draw_terms(random, names, depth - 1) for _ in range(2))
    forms = ["{} + {}", "{}:{}", "({}):({})", "{} * {}", "({} + {})^2", "{} - {}", "({}) * ({})"]
    return random.choice(forms, p=[0.25, 0.2, 0.15, 0.1, 0.1, 0.1, 0.1]).format(left, right)


def draw_formula(seed):
    random = np.random.default_rng(seed)
    names = random.choice(VARIABLES, 4, replace=False)
    terms = f"{draw_terms(random, names, 3)} + {draw_terms(random, names, 1)}"
    return "y ~ " + random.choice(["{}", "{}", "{} - 1", "0 + {}"]).format(terms)


def predictions(model, result, data, *flags):
    model.write_text(json.dumps(result))
    return numbers(run("predict", model, data, *flags).stdout.split()[1:])


def test_columns_are_those_of_model_matrix(data, tmp_path):
    by_hand = [
        "y ~ g:h",
        "y ~ g:h - 1",
        "y ~ x:g + h - 1",
        "y ~ g + x:g:h",
        "y ~ 1",
        "y ~ h:g + g:x",
    ]
    by_hand += ["y ~ k + factor(k):z", "y ~ z + x - x", "y ~ (g + h + z)^3 - g:h", "y ~ -1 + z + 1"]
    by_hand += ["y ~ (g + z - 1)^2", "y ~ h + (z - z) * g"]
    formulas = by_hand + [draw_formula(seed) for seed in seeds(80)]
    answers = ask_r(
        [
            f"""m <- lm({formula}, d, na.action = na.exclude); x <- model.matrix(m)
                mixed <- c(naresid(m$na.action, x %*% sin(1:ncol(x))))
                c(table_of(m), list(rows = nobs(m), mixed = mixed))"""
            for formula in formulas
        ],
        READ.format(data),
    )
    for formula, theirs in zip(formulas, answers, strict=True):
        print(formula)
        result = fit(data, "linear", formula)
        assert int(result["rows"]) == theirs["rows"][0]
        check_table(result, theirs)
        # Any coefficients at all give R's sums, so every column is R's, aliased or not.
        for k, coefficient in enumerate(result["coefficients"]):
            coefficient["estimate"] = np.sin(k + 1)
        ours, expected = predictions(tmp_path / "m.json", result, data), numbers(theirs["mixed"])
        known = ~np.isnan(expected)
        np.testing.assert_allclose(ours[known], expected[known], rtol=1e-9, atol=1e-9)


def test_names_are_rs_with_a_mark_before_each_level(data):
    formula = "y~factor(k)+I(z>=30)+log(p+1)+x:h+I(z/1e5)+I(-p^.5)+cut(p,c(0,1,1234.5))+`odd name`"
    assert [c["name"] for c in fit(data, "linear", formula)["coefficients"]] == [
        *("(intercept)", "k=2", "k=10", "I(z >= 30)=TRUE", "log(p + 1)", "I(z/1e+05)", "I(-p^0.5)"),
        *("cut(p, c(0, 1, 1234.5))=(1,1.23e+03]", "`odd name`", "x:h=u", "x:h=v"),
    ]


def test_a_dot_subsets_references_and_offsets_are_those_of_lm(data):
    jobs = {
        ("y ~ . - x + z:h",): "lm(y ~ . - x + z:h, d[names(d) != '.site'])",
        ("log(p) ~ .^2", "--drop", "y,flag,odd name"): "lm(log(p) ~ (x + z + g + h + k)^2, d)",
        ("y ~ g * z", "--where", 'g != "a" & x > 1'): "lm(y ~ g * z, d, g != 'a' & x > 1)",
        (
            "y ~ g",
            "--where",
            '!(.site %in% c("east")) | is.na(x)',
        ): "lm(y ~ g, d, .site != 'east' | is.na(x))",
        (
            "y ~ g",
            "--where",
            "flag",
            "--sites",
            "west,east",
        ): "lm(y ~ g, d, flag & .site != 'north')",
        (
            "y ~ g:z + g",
            "--reference",
            "G=c",
        ): "d$g <- relevel(factor(d$g), 'c'); lm(y ~ g:z + g, d)",
        (
            "y ~ z + offset(log(p)) + offset(k - 1)",
            "--offset",
            "x",
        ): "lm(y ~ z + offset(log(p) + k - 1 + x), d)",
    }
    answers = ask_r([f"local(table_of({{{call}}}))" for call in jobs.values()], READ.format(data))
    for job, theirs in zip(jobs, answers, strict=True):
        check_table(fit(data, "linear", *job), theirs)


def test_a_penalty_scales_by_each_columns_own_spread(data):
    formula, l2 = "y ~ g * z + h:x + g:.site + z:log(p)", 0.3
    (theirs,) = ask_r(
        [f"m <- lm({formula}, d); list(x = unname(model.matrix(m)[, -1]), y = m$model$y)"],
        READ.format(data),
    )
    x, y = numbers(theirs["x"]), numbers(theirs["y"])
    x -= x.mean(axis=0)
    expected = np.linalg.pinv(x.T @ x / len(y) + l2 * np.diag(x.var(axis=0))) @ x.T @ y / len(y)
    result = fit(data, "linear", formula, "--l2", l2, "--standardize")
    np.testing.assert_allclose(column(result, "estimate")[1:], expected, rtol=1e-6, atol=1e-10)


def draw_value(random, depth):
    if depth == 0:
        return random.choice(["x", "z", "k", "p", "2", "0.5", "0", "flag", "(g == 'b')", "NA"])
    forms = ["{} + {}", "{} - {}", "{} * {}", "{}/{}", "-{}", "({})^2", "2^-({})", "({} < {})"]
    forms += [
        "({} >= {})",
        "({} & {})",
        "({} | {})",
        "(!{})",
        "is.na({})",
        "ifelse({} & z > 0, {}, {})",
    ]
    forms += ["log({})", "log2({})", "log10({})", "log({}, 3)", "sqrt({})", "abs({})", "exp({}/50)"]
    forms += ["pmin({}, {})", "pmax({}, {}, 1)", "(k %in% c(2, -1, 10))", "(z %% 7)", "(z %/% -k)"]
    return random.choice(forms).format(*(draw_value(random, depth - 1) for _ in range(3)))


def test_expressions_have_rs_values_and_spelling(data, tmp_path):
    values = [f"I(x + {draw_value(np.random.default_rng(seed), 3)})" for seed in seeds(150)]
    answers = ask_r(
        [f"list(deparse1(quote({v})), as.vector(with(d, {v})))" for v in values], READ.format(data)
    )
    fitted = 0
    for value, ((name,), expected) in zip(values, answers, strict=True):
        expected = np.where(np.isfinite(numbers(expected)), numbers(expected), np.nan)
        if np.isnan(expected).all() or np.nanmax(np.abs(expected)) > 1e100:
            continue
        result = fit(data, "linear", f"y ~ {value} - 1")
        assert [c["name"] for c in result["coefficients"]] == [name]
        assert int(result["rows"]) == np.isfinite(expected).sum(), value
        result["coefficients"][0]["estimate"] = 1
        ours = predictions(tmp_path / "m.json", result, data)
        np.testing.assert_allclose(ours, expected, rtol=1e-9, atol=1e-11, err_msg=value)
        fitted += 1
    assert fitted > len(values) / 2


@pytest.mark.parametrize(
    "arguments",
    [
        "right = FALSE",
        "include.lowest = TRUE",
        "right = FALSE, include.lowest = TRUE",
        'c("low", "high")',
    ],
)
def test_cut_takes_rs_arguments(data, arguments):
    formula = f"y ~ cut(k, breaks = c(10, 1, 2), {arguments}) - 1"
    (theirs,) = ask_r([f"m <- lm({formula}, d); c(table_of(m), rows = nobs(m))"], READ.format(data))
    result = fit(data, "linear", formula)
    assert int(result["rows"]) == theirs["rows"][0]
    check_table(result, theirs)
