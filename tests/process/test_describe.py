"""--model describe gives the pooled rows' Table 1."""

import json
import re
from decimal import Decimal

import numpy as np
import pytest
from harness import run, run_json
from pooled import write_csv

DESCRIBE = ("--split-by", "site", "--model", "describe")


@pytest.fixture
def columns():
    random, n = np.random.default_rng(1), 700
    site = random.choice(["east", "north", "west", "tiny"], n, p=[0.4, 0.3, 0.29, 0.01])
    return {
        "site": site,
        "arm": np.where(site == "east", "drug", random.choice(["drug", "placebo"], n)),
        "age": random.integers(20, 90, n) + 0.0,
        "cost": random.lognormal(5, 3, n),
        "stamp": 1.7e12 + random.normal(size=n),
        "split": random.choice([-1e-9, 1e-9], n) * (1 + random.random(n) / 100),
        "fixed": np.full(n, 0.1),
        "bmi": np.where(random.random(n) < 0.2, np.nan, random.normal(27, 4, n).round(1)),
        "ward": random.choice(["a", "b", "c", ""], n),
    }


@pytest.fixture
def data(tmp_path, columns):
    cells = [["" if cell != cell else cell for cell in c.tolist()] for c in columns.values()]
    return write_csv(tmp_path / "data.csv", list(columns), zip(*cells, strict=True))


@pytest.mark.parametrize("by, tokens", [(None, 1), ("arm", 4), (".site", 1)])
def test_every_figure_is_that_of_the_pooled_rows(data, columns, by, tokens):
    result = run_json("fit", data, *DESCRIBE, "--tokens", tokens, *(["--by", by] if by else []))
    groups = {"": np.full(700, True)}
    for name in np.unique(columns[by.strip(".")]) if by else []:
        groups[name] = columns[by.strip(".")] == name
    assert (result["state"], result["rows"], result["rows_dropped"]) == ("CONVERGED", "700", "0")
    assert [(g["group"], int(g["rows"])) for g in result["groups"]] == [
        (g, r.sum()) for g, r in groups.items() if g
    ]
    seen = {(e["column"], e["group"]) for e in result["description"]}
    assert seen == {(c, g) for c in columns for g in groups if c not in ("site", by)}
    for entry in result["description"]:
        cells = columns[entry["column"]][groups[entry["group"]]]
        known = cells[cells != ""] if entry["level"] else cells[~np.isnan(cells)]
        assert int(entry["missing"]) == len(cells) - len(known)
        if entry["level"]:
            assert int(entry["count"]) == (known == entry["level"]).sum()
            assert entry["percent"] == pytest.approx(100 * (known == entry["level"]).mean())
            continue
        sd = (known - known[0]).std(ddof=1)
        assert int(entry["count"]) == len(known)
        assert (entry["mean"], entry["sd"]) == pytest.approx((known.mean(), sd), rel=1e-7, abs=0)
        quartiles = [entry["q1"], entry["median"], entry["q3"]]
        expected = np.quantile(known, [0.25, 0.5, 0.75])
        assert quartiles == pytest.approx(expected, rel=1e-14, abs=0), entry
        assert not {"min", "max"} & set(entry)


def hard_columns(n):
    random = np.random.default_rng(n)
    normal, first = random.normal(size=n), np.arange(n) == 0
    return {
        "skewed": random.lognormal(0, 8, n),
        "heavy": random.standard_cauchy(n) ** 3,
        "outlier": np.where(first, 1e90, random.lognormal(0.7, 1, n).round(1)),
        "offset": np.where(first, 0, 1.7e12 + normal),
        "zeros": np.where(random.random(n) < 0.6, 0, random.lognormal(5, 3, n)),
        "signs": np.sign(normal) * 10 ** random.uniform(-40, 40, n),
        "near_zero": np.where(normal < 0.3, 1e-12 * random.normal(size=n), 1e3 + normal),
        "negative": -random.lognormal(0, 5, n),
        "huge": 1e80 * normal,
        "tiny": 1e-80 * random.lognormal(0, 3, n),
        "tinier": 1e-200 * random.lognormal(0, 3, n),
        "last_bit": np.where(normal < 0, 0.1 + 0.2, 0.3),
    }


def save_columns(path, columns):
    cells = [column.tolist() for column in columns.values()]
    rows = ([k % 3, *row] for k, row in enumerate(zip(*cells, strict=True)))
    return write_csv(path, ["site", *columns], rows)


@pytest.mark.parametrize("mode", [(), ("--private",)], ids=["open", "private"])
@pytest.mark.parametrize("n", [6, 403])
def test_quartiles_are_exact_and_show_their_digits_however_skewed(tmp_path, n, mode):
    columns, saved = hard_columns(n), tmp_path / "result.json"
    data = save_columns(tmp_path / "data.csv", columns)
    result = run_json("fit", data, *DESCRIBE, "--tokens", 1, *mode)
    # Eleven sweeps search; the rest are the survey, the moments and any wider masks.
    assert result["exact_quartiles"] and int(result["hops"]) <= 3 * (24 if mode else 14)
    saved.write_text(json.dumps(result))
    printed = re.findall(r"Q3\] +(\S+) \[(\S+), (\S+)\]", run("show", saved).stdout)
    for entry, texts, cells in zip(result["description"], printed, columns.values(), strict=True):
        expected = np.quantile(cells, [0.5, 0.25, 0.75])
        ours = [entry["median"], entry["q1"], entry["q3"]]
        assert ours == pytest.approx(expected, rel=1e-14, abs=0), entry
        for text, value in zip(texts, expected, strict=True):
            last_digit = 10.0 ** Decimal(text).as_tuple().exponent
            allowed = min(last_digit / 2, abs(value) / 200, (expected[2] - expected[1]) / 200)
            assert abs(float(text) - value) <= allowed + 1e-14 * abs(value), (entry, text)


def test_a_wide_table_asks_for_fewer_counts_at_once_and_is_as_exact(tmp_path):
    cells = np.random.default_rng(0).standard_cauchy((400, 30))
    data = save_columns(tmp_path / "data.csv", {f"x{k}": c for k, c in enumerate(cells)})
    result = run_json("fit", data, *DESCRIBE, "--tokens", 1)
    ours = [[entry[key] for entry in result["description"]] for key in ("q1", "median", "q3")]
    np.testing.assert_allclose(
        ours, np.quantile(cells, [0.25, 0.5, 0.75], axis=1), atol=1e-15, rtol=1e-14
    )
    assert int(result["hops"]) <= 2 * (3 + 22) and int(result["bytes"]) < 3e5 * int(result["hops"])


def test_numbers_of_few_digits_take_few_sweeps_and_print_as_they_are(tmp_path):
    crp = np.array([0.4, 0.9, 1.2, 1.7, 2.1, 3.3, 4.1, 8, 99999])
    job = ("fit", save_columns(tmp_path / "data.csv", {"crp": crp}), *DESCRIBE, "--tokens", 1)
    text, result = run(*job).stdout, run_json(*job)
    assert "2.1 [1.2, 4.1]" in text and "thousandth" not in text and int(result["hops"]) <= 3 * 8
    del result["exact_quartiles"]  # As an earlier release saved it.
    (tmp_path / "result.json").write_text(json.dumps(result))
    assert "only within a thousandth of the SD" in run("show", tmp_path / "result.json").stdout


def test_a_formula_and_a_subset_choose_the_columns_and_rows(data, columns):
    formula = "~ log(age - 30) + I(bmi >= 30) + cut(age, c(0, 65, Inf)) + factor(fixed)"
    result = run_json("fit", data, *DESCRIBE, "--formula", formula, "--where", "arm == 'drug'")
    age, bmi = (columns[name][columns["arm"] == "drug"] for name in ("age", "bmi"))
    assert [(e["column"], e["level"], int(e["count"])) for e in result["description"]] == [
        ("log(age - 30)", "", (age > 30).sum()),
        ("I(bmi >= 30)", "FALSE", (bmi < 30).sum()),
        ("I(bmi >= 30)", "TRUE", (bmi >= 30).sum()),
        ("cut(age, c(0, 65, Inf))", "(0,65]", (age <= 65).sum()),
        ("cut(age, c(0, 65, Inf))", "(65,Inf]", (age > 65).sum()),
        ("fixed", "0.1", len(age)),
    ]
    assert int(result["rows_excluded"]) == 700 - len(age)
    assert f"'log(age - 30)' has no value in {(age <= 30).sum()} rows" in result["notes"][0]


def test_the_table_is_laid_out_as_in_a_paper(tmp_path):
    rows = [[k % 2, "ab"[k // 4], k, "xy"[k % 4 > 0] if k else ""] for k in range(8)] + [
        [0, "c", 97531, "x"]
    ]
    data = write_csv(tmp_path / "d.csv", ["site", "arm", "age", "ward"], rows)
    text = run("fit", data, *DESCRIBE, "--by", "arm", "--where", "age < 9").stdout
    assert [" ".join(line.split()) for line in text.splitlines()[3:12]] == [
        "Table 1, by arm",
        "All a b",
        "Rows 8 4 4",
        "age, mean (SD) 3.50 (2.45) 1.50 (1.29) 5.50 (1.29)",
        "median [Q1, Q3] 3.5 [1.75, 5.25] 1.5 [0.75, 2.25] 5.5 [4.75, 6.25]",
        "ward, n (%)",
        "x 1 (14.3) 0 (0.0) 1 (25.0)",
        "y 6 (85.7) 3 (100.0) 3 (75.0)",
        "missing, n 1 1 0",
    ]
    # The figures of one row would be its minimum and its maximum.
    lone = [
        e
        for e in run_json("fit", data, *DESCRIBE, "--by", "arm")["description"]
        if e["group"] == "c"
    ][0]
    assert lone["count"] == "1" and not {"mean", "sd", "q1", "median", "q3"} & set(lone)
