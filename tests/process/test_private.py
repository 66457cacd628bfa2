"""--private: the same results as in the open, and what is refused."""

import re

import numpy as np
import pytest
from harness import run, run_json
from pooled import LINEAR, check_close, make_sites, pooled_fit, read_rows, write_csv

VARYING = {"hops", "bytes", "seconds", "depth", "optimality", "arguments", "sites", "private"}
VARYING |= {"submitted_at"}


def check_alike(ours, theirs, where=""):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys(), where
        for key in theirs.keys() - VARYING:
            check_alike(ours[key], theirs[key], f"{where}.{key}")
    elif isinstance(theirs, list):
        assert len(ours) == len(theirs), where
        for mine, other in zip(ours, theirs, strict=True):
            check_alike(mine, other, where)
    elif isinstance(theirs, float) or isinstance(ours, float):
        assert ours == pytest.approx(theirs, rel=2e-6, abs=1e-7), where
    else:
        assert ours == theirs, where


@pytest.fixture
def study(tmp_path):
    """Each site lacks a level, has gaps, and has its columns in its own order."""
    paths = []
    for k in range(4):
        random, n = np.random.default_rng(k), 150
        year, g = random.integers(1990, 2020, n), random.choice(np.delete(list("abcde"), k), n)
        x = random.normal(k, 1, n)
        t = (year - 2005) / 20 + (g == "b") + (x - 1.5) / 3
        columns = {
            "year": year,
            "g": g,
            "x": np.where(random.random(n) < 0.05, "NA", x.astype(str)),
            "w": random.uniform(0.5, 2, n),
            "y": t + random.normal(size=n),
            "sick": np.where(random.random(n) < 1 / (1 + np.exp(-t)), "yes", "no"),
            "count": random.poisson(np.exp(t)),
            "rare": np.arange(n) % 50 == 0,
            "unit": np.arange(n) % 30,
        }
        names = list(random.permutation(list(columns))) if k else list(columns)
        rows = zip(*(columns[name].tolist() for name in names), strict=True)
        paths.append(write_csv(tmp_path / f"site{k}.csv", names, rows))
    return paths


@pytest.mark.parametrize("method", ["--tokens 1", "--tokens 3 --topology ring"])
@pytest.mark.parametrize(
    "model, formula, flags",
    [
        ("linear", "y ~ year + x * g + x:year", "--weights w --robust"),
        ("logistic", "sick ~ year + g", "--where x>0 --cluster unit"),
        ("logistic", "sick ~ x", "--weights w"),
        ("logistic", "I(sick == 'yes' | rare) ~ x + rare", ""),
        ("poisson", "count ~ x + g + offset(log(w))", ""),
        ("gamma", "exp(y) ~ x + g", ""),
        ("cox", "Surv(w, sick == 'yes') ~ x + g + strata(.site)", "--robust"),
        ("logistic", "sick ~ year + x + g", "--l1 auto --standardize --folds 3"),
        ("linear", "y ~ year + x + g", "--l1 auto --metric working-set --folds 3"),
        ("logistic", "sick ~ year + x + g", "--l1 0.01 --non-negative --metric diagonal"),
        ("describe", "~ year + x + g", "--by sick"),
        ("mean", "~ year + x + y", ""),
    ],
)
def test_a_private_job_has_the_open_ones_result(study, model, formula, flags, method):
    job = ("fit", *study, "--model", model, "--formula", formula, *flags.split(), *method.split())
    open_result = run_json(*job, status=None)
    assert open_result["state"] in ("CONVERGED", "SEPARATED")
    result = run_json(*job, "--private", status=None)
    assert (result["private"], result["sites"]) == (True, [])
    if model == "mean":
        open_result["update"] = "quasi-newton"
    check_alike(result, open_result)


def test_sparse_rows_and_many_levels_have_the_open_result(tmp_path):
    random = np.random.default_rng(0)
    words = tmp_path / "words.svm"
    used = [np.unique(random.integers(1, 700, 6)) for _ in range(900)]
    words.write_text("".join(f"{j[0] % 2} {':2 '.join(map(str, j))}:3\n" for j in used))
    rows = [[f"d{k % 600}", k % 7, random.normal()] for k in range(5400)]
    levels = write_csv(tmp_path / "levels.csv", ["doctor", "ward", "y"], rows)
    jobs = {
        "working-set": (words, "--model", "logistic", "--l1", 0.01, "--l2", 1e-3, "--standardize"),
        "sparse": (levels, "--model", "linear", "--formula", "y ~ doctor + factor(ward)"),
    }
    for metric, job in jobs.items():
        results = [run_json("fit", *job, "--agents", 3, *flag) for flag in (["--private"], [])]
        assert results[0]["metric"] == metric
        check_alike(*results)


def test_doubts_are_counted_and_name_no_site(study):
    study[2].write_text(re.sub(r"\b2001\b", "20010000", study[2].read_text(), count=1))
    job = ("fit", *study, "--model", "linear", "--formula", "y ~ year", "--private")
    assert (
        "at 1 site, column 'year' has a wild outlier, which is in the fit"
        in run_json(*job)["notes"]
    )
    study[2].write_text(study[2].read_text().replace("20010000", "2oo1"))
    message = run_json(*job, status=2)["message"]
    assert "column 'year': text in a column of numbers (1 of 600" in message
    assert "2oo1" not in message


@pytest.mark.parametrize(
    "flags, reason",
    [
        ("y~a --by-site", "--by-site, which needs each site's own figures"),
        ("y~a+.site", ".site as a term"),
        ("y~a:I(.site=='east')", ".site as a term"),
        ("y~a+(1|.site)", "a random intercept"),
        ("y~a --where .site!='east'", ".site in --where"),
        ("y~a --l1 auto --fold-column .site", ".site as a term or a column"),
        ("y~a --update prox", "--update prox"),
        ("y~a --plain", "--plain"),
        ("y~a --l1 1 --penalty mcp", "--penalty mcp"),
        ("y~a --sites east,west", "at least 3 sites, and the job has 2"),
    ],
)
def test_what_needs_one_sites_figures_is_refused_with_the_reason(files, flags, reason):
    job = ("--model", "linear", "--private", "--formula", *flags.split())
    assert reason in run("fit", *files.values(), *job, status=2).stderr


def test_a_subset_that_leaves_two_sites_with_rows_is_refused(tmp_path):
    paths = [write_csv(tmp_path / f"{k}.csv", ["k", "y"], [[k, 1], [k, 2]]) for k in range(4)]
    job = ("--model", "mean", "--features", "y", "--where", "k < 2", "--private")
    assert "only 2 sites have usable rows" in run_json("fit", *paths, *job, status=2)["message"]


def start(net, files, *policy, state=False):
    net.start_coordinator(len(files), state=state)
    for name, path in files.items():
        net.start_agent(name, path, *(policy if name == "west" else ()), state=state)
    net.await_status(lambda status: len(status["agents"]) == len(files))


def test_a_site_requires_its_number_of_sites_even_after_a_removal(net, files):
    start(net, files, "--require-private", 4)
    for flags, why in [
        ((), "is not --private"),
        (("--private", "--sites", "east,north,west"), "has 3"),
    ]:
        message = net.fit(*LINEAR, *flags, status=2)["message"]
        assert f"site west runs with --require-private 4, and the job {why}" in message
        assert net.ask_agent("status", "west")["visits"] == "0"
    check_close(net.fit(*LINEAR, "--private"), pooled_fit(read_rows(files.values())))
    net.agents["east"].kill()
    net.ask("submit", *LINEAR, "--private")
    net.ask("remove", "east")
    assert "--require-private 4, and the job has 3" in net.result(status=2)["message"]


def test_guards_on_counts_hold_under_masks(net, study):
    start(
        net,
        dict(zip(["east", "north", "south", "west"], study, strict=True)),
        "--min-level-count",
        5,
        "--min-rows",
        20,
    )
    refused = {
        "--min-level-count 5": ("y ~ rare",),
        "--min-rows 20": ("y ~ x", "--where", "unit > 0"),
    }
    for guard, job in refused.items():
        assert (
            guard
            in net.fit("--model", "linear", "--private", "--formula", *job, status=2)["message"]
        )
    table = net.fit("--model", "describe", "--private", "--formula", "~ rare + year")["description"]
    assert {(cell["column"], cell.get("hidden", False)) for cell in table} == {
        ("rare", True),
        ("year", False),
    }
    assert (
        "auc" not in net.fit("--model", "logistic", "--private", "--formula", "sick ~ x")["quality"]
    )


def test_a_job_survives_restarts_with_new_keys(net, tmp_path):
    files = make_sites(tmp_path)
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, *files)
    start(net, files, state=True)
    net.agents["north"].kill()
    net.ask("submit", *LINEAR, "--private")
    net.coordinator.kill()
    net.start_coordinator(len(files), state=True)
    net.start_agent("north", files["north"], state=True)
    check_close(net.result(), pooled_fit(read_rows(files.values())))
