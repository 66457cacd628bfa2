"""Under --require-private, no figure that is summed may be that of too few sites."""

import json

import numpy as np
import pytest
from harness import run, until
from pooled import write_csv

SITES = ("a", "b", "c", "d")
ROWS = 60


@pytest.fixture
def guarded(net, tmp_path):
    """Only `a` has the guard. `region` gives `c` away, and only `c` and `d` have ward w2."""
    net.start_coordinator(len(SITES))
    for seed, site in enumerate(SITES):
        random, k = np.random.default_rng(seed), np.arange(ROWS)
        columns = {
            "id": k + 1,
            "x": random.normal(size=ROWS),
            "y": random.normal(size=ROWS),
            "time": random.exponential(size=ROWS),
            "died": k % 2,
            "arm": np.array(["p", "q"])[k // 2 % 2],
            "region": np.full(ROWS, "far" if site == "c" else "near"),
            "ward": np.where((k < 20) & (site >= "c"), "w2", "w1"),
            # Every site has both, but only in `c` does arm q have them both.
            "smokes": np.where((k % 3 == 0) & ((k // 2 % 2 == 0) | (site == "c")), "yes", "no"),
        }
        rows = zip(*(cells.tolist() for cells in columns.values()), strict=True)
        path = write_csv(tmp_path / f"{site}.csv", list(columns), rows)
        guards = ("--require-private", 3) if site == "a" else ()
        net.start_agent(site, path, *guards, "--audit-log", tmp_path / f"{site}.log")
    return net


def job(formula, *flags, model="linear"):
    return ("--model", model, "--formula", formula, "--private", *flags)


@pytest.mark.parametrize("tokens", [1, 3])
def test_a_cell_of_too_few_sites_refuses_the_job(guarded, tokens):
    few, most = "lie at fewer sites", "nearly all their weight at one site"
    alone = 'Surv(time, died) ~ x + strata(.site, ifelse(region == "far", 0, id))'
    for words, cell, why in [
        (job("y ~ x + region"), "a level of 'region'", few),
        (job("y ~ ward"), "a level of 'ward'", few),
        (job("y ~ arm * smokes"), "a cell of 'arm:smokes'", few),
        (job('y ~ I((region == "far") * x)'), "is not zero", few),
        (job('y ~ ifelse(region == "far", x, 1)'), "varies", few),
        (job('y ~ x * ifelse(region == "far", 0, 1)'), "one site's value", few),
        (job('y ~ x * ifelse(region == "far", 1, 2)'), "one site's value", few),
        (job('I(y * (region == "far")) ~ x'), "is not zero", few),
        (job('I(ward == "w2") ~ x', model="logistic"), "a level of", few),
        (job("y ~ x", "--l1", "auto", "--fold-column", "region"), "'region'", few),
        (job("~ x", "--by", "region", model="describe"), "'region'", few),
        (job(alone, model="cox"), "the rows that count", few),
        (job("y ~ x", "--weights", 'ifelse(region == "far", 1, 1e-30)'), "rows that count", most),
        (job("y ~ x", "--weights", 'ifelse(region == "far", 100, 1)'), "rows that count", most),
        (
            job("y ~ arm", "--weights", 'ifelse(region == "far" | arm == "p", 1, 1e-4)'),
            "'arm'",
            most,
        ),
        (job("y ~ x", "--weights", 'ifelse(ward == "w2", 1, 1e-30)'), "rows that count", few),
    ]:
        result = guarded.fit(*words, "--tokens", tokens, status=2)
        assert "--require-private 3" in result["message"], words
        assert cell in result["message"] and why in result["message"], words
        assert result["coefficients"] == [] and "site c" not in result["message"]

    for words in [
        job("y ~ x * arm + smokes", "--weights", 'ifelse(region == "far", 5, 1)'),
        job("Surv(time, died) ~ x + strata(.site, arm)", model="cox"),
        job("died ~ x + arm", "--l1", "auto", model="logistic"),
    ]:
        assert guarded.fit(*words, "--tokens", tokens)["state"] == "CONVERGED"


def test_no_figure_of_the_job_leaves_before_the_census_refuses_it(guarded, tmp_path):
    def endings():
        lines = map(json.loads, (tmp_path / "c.log").read_text().splitlines())
        return [
            [sent["kind"] for sent in line["sent"]] for line in lines if line["event"] == "ended"
        ]

    guarded.fit(*job("y ~ x * region"), status=2)
    guarded.fit(*job("y ~ x"))
    until(lambda: len(endings()) == 2)
    refused, served = endings()
    figures = "survey: counts, means and spreads"
    assert figures in served and figures not in refused
    assert all(kind.startswith("survey: ") for kind in refused)


def test_table_one_hides_such_a_cell_and_its_margins(guarded):
    result = guarded.fit(*job("~ x + ward + smokes", "--by", "arm", model="describe"))
    hidden = {(e["column"], e["group"]) for e in result["description"] if e.get("hidden")}
    assert hidden == {("ward", group) for group in ("", "p", "q")} | {("smokes", g) for g in "pq"}
    assert "--require-private" in result["notes"][-1] and "ward, smokes" in result["notes"][-1]
    assert [e["count"] for e in result["description"] if e["column"] == "x"] == [
        "240",
        "120",
        "120",
    ]


@pytest.mark.parametrize(
    "words",
    [
        job('Surv(y, sick) ~ a + strata(.site, ifelse(.site == "east", 0, b))', model="cox"),
        job("y ~ a", "--weights", 'ifelse(.site == "east", 1, 1e-30)'),
    ],
)
def test_no_private_job_may_single_out_a_site_by_name(files, words):
    assert "each site's own figures" in run("fit", *files.values(), *words, status=2).stderr
