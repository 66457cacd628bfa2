"""A site's guards hold for expressions, subsets, interactions and Table 1."""

import re
import struct

import pytest
from pooled import write_csv


@pytest.fixture
def start(pair, tmp_path):
    """At east, two rows are in ward c and arm b, two have a rare disease, and two smoke."""

    def begin(*policy):
        header = ["id", "y", "age", "arm", "ward", "disease", "smokes", "dose", "secret"]
        files = []
        for name, rare in ("east", 2), ("west", 20):
            rows = []
            for k in range(60):
                arm = "ab"[k >= 30]
                ward = "c" if k < 10 or k >= 60 - rare else "d"
                disease = "flu" if k >= rare else "leprosy" if name == "east" else "cold"
                dose = k if k < 30 + rare else ""
                rows.append(
                    [
                        k,
                        k * 7 % 11,
                        20 + k * 13 % 50,
                        arm,
                        ward,
                        disease,
                        int(k < rare),
                        dose,
                        k % 5,
                    ]
                )
            files.append(write_csv(tmp_path / f"{name}.csv", header, rows))
        pair.start(*files, *policy)
        return pair

    return begin


def linear(formula, *flags):
    return ("--model", "linear", "--formula", formula, *flags)


def test_allow_columns_covers_every_column_that_an_expression_reads(start):
    pair = start("--allow-columns", "y,age,arm")
    for job in [
        linear("y ~ I(age + 0 * secret)"),
        linear("y ~ ifelse(is.na(secret), 0, age)"),
        linear("I(y - secret) ~ age"),
        linear("y ~ age + offset(secret)"),
        linear("y ~ age - secret"),
        linear("y ~ age", "--where", "secret > 1"),
        linear("y ~ age", "--cluster", "secret"),
        ("--model", "cox", "--formula", "Surv(secret, y > 3) ~ age + strata(.site)"),
        ("--model", "cox", "--formula", "Surv(age, y > 3) ~ arm + strata(.site, secret)"),
        ("--model", "logistic", "--formula", "cbind(y, secret) ~ age"),
        ("--model", "describe", "--features", "age", "--by", "secret"),
    ]:
        assert "--allow-columns does not include 'secret'" in pair.refusal(*job), job
    assert pair.link.tokens == []
    assert "did you mean" not in pair.refusal(*linear("y ~ secert"))
    assert "did you mean 'age'" in pair.refusal(*linear("y ~ ag"))
    assert pair.net.fit(*linear("y ~ log(age) * arm + .site"))["rows"] == "120"


def test_min_rows_holds_for_the_rows_kept_and_the_rows_removed(start):
    pair = start("--min-rows", 10)
    assert "would sum fewer rows" in pair.refusal(*linear("y ~ age", "--where", "id < 9"))
    assert "--where removes fewer rows" in pair.refusal(*linear("y ~ age", "--where", "id >= 9"))
    # All but one of these have a gap, so the job without --where differs by that one.
    assert "--where removes fewer rows" in pair.refusal(*linear("y ~ dose", "--where", "id < 31"))
    assert pair.link.tokens == []
    for where, rows in ("id >= 10", "100"), ("id >= 0", "120"):
        assert pair.net.fit(*linear("y ~ age", "--where", where))["rows"] == rows
    assert "auc" not in pair.net.fit("--model", "logistic", "--formula", "y > 5 ~ age")["quality"]


def test_min_level_count_covers_derived_levels_and_cells(start):
    pair = start("--min-level-count", 5)
    for formula, cause in [
        ("y ~ I(id > 57)", "has a level"),
        ("y ~ cut(id, c(-1, 2, 60))", "has a level"),
        ("y ~ factor(smokes)", "has a level"),
        ("y ~ ifelse(id < 3, 'few', 'many')", "sets apart"),
        ("y ~ I((id == 7) * age)", "the condition 'id == 7' sets apart"),
        ("I(id == 7) ~ age", "sets apart"),
        ("y ~ arm * ward", "'arm:ward' has a cell"),
        ("y ~ age:arm:ward", "has a cell"),
    ]:
        message = pair.refusal(*linear(formula))
        assert cause in message and "--min-level-count 5" in message, formula
    assert "has a level" in pair.refusal(*linear("y ~ arm", "--where", "id < 33"))
    assert len(pair.net.fit(*linear("y ~ arm + ward + age:arm"))["coefficients"]) == 5

    result = pair.net.fit("--model", "logistic", "--formula", "y > 5 ~ age")
    assert "auc" not in result["quality"] and result["calibration"] == []
    assert "--min-level-count" in " ".join(result["notes"])
    assert not any(token.tour.scores.steps for token in pair.link.tokens)


def hidden_in(result):
    for entry in result["description"]:
        assert not entry.get("hidden") or set(entry) == {"column", "group", "level", "hidden"}
    return {(e["column"], e["group"]) for e in result["description"] if e.get("hidden")}


def test_a_rare_cell_hides_all_that_would_give_it_away(start):
    pair = start("--min-level-count", 5)
    describe = ("--model", "describe", "--features", "age,ward,disease,smokes,dose")
    result = pair.net.fit(*describe, "--by", "arm")
    # Were the other arm shown, the margin would give the cell.
    in_groups = {(column, group) for column in ("ward", "dose") for group in "ab"}
    wholly = {(column, group) for column in ("disease", "smokes") for group in ("", "a", "b")}
    assert hidden_in(result) == in_groups | wholly
    assert "ward, disease, smokes, dose" in result["notes"][-1]
    wards = [
        int(e["count"]) for e in result["description"] if (e["column"], e["group"]) == ("ward", "")
    ]
    assert wards == [42, 78]
    assert b"leprosy" not in pair.sent()

    # East answers first, so these are its own totals: for a hidden cell, only a flag.
    first = next(t.inquiry for t in pair.link.tokens if t.HasField("inquiry"))
    assert list(first.totals[12:24]) == [0, 0, 12, 48, *[1, 0, 0, 0] * 2]

    by_site = pair.net.fit(*describe, "--by", ".site")
    assert hidden_in(by_site) == {(c, g) for c in ("disease", "smokes") for g in ("", "east")}
    assert "--min-level-count 5" in pair.refusal(
        "--model", "describe", "--features", "age", "--by", "disease"
    )


def test_diagonal_only_refuses_what_needs_a_matrix(start):
    pair = start("--diagonal-only")
    for job in [
        linear("y ~ age", "--robust"),
        linear("y ~ age", "--by-site"),
        linear("y ~ age + (1 | .site)"),
        ("--model", "cox", "--formula", "Surv(age, y > 3) ~ arm + strata(.site)"),
    ]:
        assert "--diagonal-only" in pair.refusal(*job)
    assert pair.net.fit(*linear("y ~ age * arm"))["covariance"] == []


def test_no_time_stratum_or_cluster_leaves_a_site(pair, tmp_path):
    rows = [
        [97531.25 + k * 37 % 41, k % 3 > 0, k * 5 % 7, f"pair-{k // 6}", f"person-{k // 2}"]
        for k in range(40)
    ]
    files = [
        write_csv(tmp_path / name, ["time", "died", "x", "set", "id"], rows)
        for name in ("e.csv", "w.csv")
    ]
    pair.start(*files)
    formula = "Surv(time, died) ~ x + strata(.site, set)"
    assert (
        pair.net.fit("--model", "cox", "--formula", formula, "--cluster", "id")["clusters"] == "40"
    )
    secrets = [b"pair-", b"person-", b"97531", *(struct.pack("<d", row[0]) for row in rows)]
    assert [secret for secret in secrets if secret in pair.sent()] == []


def test_a_guarded_site_names_no_line_but_in_its_own_logs(net, tmp_path):
    rows = [
        [k, k * 7 % 11, "lost" if k == 17 else k % 23, 9e9 if k == 29 else k % 7] for k in range(60)
    ]
    data, audit = (
        write_csv(tmp_path / "d.csv", ["id", "y", "dose", "lab"], rows),
        tmp_path / "audit",
    )
    net.start_coordinator(1)
    agent = net.start_agent("east", data, "--min-rows", 5, "--audit-log", audit)
    for job, cause in [
        (linear("y ~ log(dose)"), "text where a number is needed"),
        (linear("y ~ dose"), "text in a column of numbers"),
        (linear("y ~ log(abs(id - 17))", "--missing", "error"), "--missing is error"),
        (linear("y ~ lab", "--weights", "ifelse(id == 17, -1, 1)"), "cannot be negative"),
    ]:
        message = net.fit(*job, status=2)["message"]
        assert cause in message and not re.search(r"line \d", message), message
    assert "d.csv, line 19" in agent.log() and "d.csv, line 19" in audit.read_text()
    (note,) = net.fit(*linear("y ~ lab"))["notes"]
    assert "wild outlier" in note and "31" not in note
    assert "d.csv, line 31" in agent.log()


def test_no_column_outside_allow_columns_is_named_or_shown_to_exist(start):
    pair = start("--allow-columns", "y,age,arm")
    for job in linear("y ~ ."), ("--model", "linear", "--target", "y"), ("--model", "describe"):
        assert "name those that you want" in pair.refusal(*job)
    assert [name for name in (b"secret", b"disease", b"smokes") if name in pair.sent()] == []
    for flags in ("--where", "{} > 0"), ("--cluster", "{}"), ("--weights", "{}"):
        for name in "secret", "hidden":
            pair.refusal(*linear("y ~ age", flags[0], flags[1].format(name)))
    assert b"has no column" not in pair.sent()
