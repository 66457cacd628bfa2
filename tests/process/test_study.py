"""A study's flags in every command, and what is said when they are wrong."""

import json
import re
import shlex
import shutil

import numpy as np
import pytest
from harness import ROOT, run, run_json
from pooled import LINEAR, check_pooled, estimates, write_csv


@pytest.fixture
def data(tmp_path):
    random = np.random.default_rng(1)
    rows = [
        [
            k % 3,
            random.normal(),
            k % 10 - 2,
            "abc"[k // 3 % 3],
            ["0", "1", "3+"][k // 2 % 3],
            k % 4,
            ["dead", "well"][k % 2],
        ]
        for k in range(90)
    ]
    return write_csv(
        tmp_path / "d.csv", ["site", "y", "dose", "ward", "children", "stage", "fate"], rows
    )


def fit(data, job, **options):
    return run("fit", data, "--split-by", "site", *shlex.split(job), **options)


@pytest.mark.parametrize(
    "job, words",
    [
        (
            "linear --formula 'y ~ ward + log(doze)'",
            "character 16 .*no column 'doze'; did you mean 'dose'",
        ),
        (
            "linear --formula 'y ~ dose' --where 'wardd == 1'",
            "--where, at character 1 .*did you mean 'ward'",
        ),
        ("linear --formula 'y ~ log(ward)'", r"d.csv, line \d+: 'ward' is text"),
        ("linear --formula 'y ~ dose' --where dose", "a number, and not true or false"),
        ("linear --formula 'y ~ dose' --where 'dose > 99'", "true in none of the 90 rows"),
        (
            "linear --formula 'y ~ log(dose)' --missing error",
            r"line \d+.*log of zero or of a negative",
        ),
        ("linear --formula 'y ~ dose' --target y", "takes the place of --target"),
        ("linear --formula '~ dose'", "needs target on the left"),
        ("linear --formula 'y ~ y + dose'", "the left side too"),
        (
            "linear --formula 'y ~ ward' --reference ward=d",
            "no level in the rows used, which have a, b, c",
        ),
        (
            "linear --formula 'y ~ ward' --reference ward=a --where 'ward != \"a\"'",
            "which have b, c",
        ),
        ("linear --formula 'y ~ dose' --reference dose=1", "a column of numbers"),
        ("linear --formula 'y ~ dose' --reference ward=a", "names no feature"),
        ("linear --formula 'y ~ dose' --reference ward", "is not COLUMN=LEVEL"),
        ("linear --formula 'y ~ dose' --sites 0,7", "--sites names '7', but the sites are 0, 1, 2"),
        (
            "linear --formula 'y ~ dose' --robust --l2 1",
            "--robust needs a regression with no penalty",
        ),
        ("linear --formula 'y ~ dose' --by ward", "--by needs --model describe"),
        ("linear --formula 'y ~ dose + (1 | .site)' --sites 1", "rows at two sites"),
        ("linear --formula 'y ~ .site + (1 | .site)'", "already give each site its own intercept"),
        (
            "linear --formula 'y ~ (1 | .site)' --update prox",
            "a random intercept does not work with --update",
        ),
        ("linear --formula 'y ~ (1 | .site)' --robust", "does not work with a random intercept"),
        ("gamma --formula 'stage ~ y'", r"line \d+, column 'stage': .* above 0"),
        ("gamma --formula 'stage ~ y + (1 | .site)'", "takes no random intercept"),
        (
            "logistic --formula 'cbind(stage, 2 - stage) ~ y'",
            r"character 14 .*line \d+: a count cannot be negative",
        ),
        ("poisson --formula 'cbind(stage, 3) ~ y'", "needs --model logistic"),
        ("poisson --formula 'Surv(dose, fate) ~ y'", "needs --model cox"),
        ("cox --target y", "needs a --formula"),
        (
            "cox --formula 'Surv(dose, stage > 1) ~ y'",
            r"strata\(.site\).*event times would have to leave their site",
        ),
        (
            "cox --formula 'Surv(dose, stage > 1) ~ y + strata(ward)'",
            "event times would have to leave",
        ),
        ("cox --formula 'Surv(dose, fate) ~ y + strata(.site)'", "say which value is the event"),
        ("cox --formula 'Surv(dose, stage > 9) ~ y + strata(.site)'", "no site has an event"),
        ("describe --formula '~ ward * dose'", "takes no interactions"),
        ("describe --weights stage", "takes no --weights"),
    ],
)
def test_a_wrong_study_is_refused_with_its_cause(data, job, words):
    assert re.search(words, fit(data, f"--model {job}", status=2).stderr)


def test_rows_without_a_value_are_counted_and_named(data):
    result = json.loads(
        fit(data, "--model linear --formula 'y ~ log(dose) + I(1/stage)' --json").stdout
    )
    assert [(g["column"], g["undefined"]) for g in result["gaps"]] == [
        ("log(dose)", "27"),
        ("I(1/stage)", "23"),
    ]
    assert "'log(dose)' has no value in 27 rows, for the log of zero or of a negative" in " ".join(
        result["notes"]
    )
    text = fit(
        data, "--model cox --formula 'Surv(dose, stage, fate == \"dead\") ~ y + strata(.site)'"
    ).stderr
    assert "for a stop that is not after its start" in text
    job = "--model cox --formula 'Surv(exp(20 * y), stage > 0) ~ dose + strata(.site)'"
    assert "so small that they count as tied" in fit(data, job).stderr
    assert (
        "compares text with numbers"
        in fit(data, "--model linear --formula 'y ~ dose' --where 'fate != 1'").stderr
    )
    assert (
        "for the power write I(dose^2)" in fit(data, "--model linear --formula 'y ~ dose^2'").stderr
    )


def test_a_subset_removes_a_level_but_leaves_its_column_categorical(data):
    for terms in "--formula 'y ~ children'", "--target y --features children":
        result = json.loads(
            fit(data, f"--model linear {terms} --where 'children != \"3+\"' --json").stdout
        )
        assert [c["name"] for c in result["coefficients"]] == ["(intercept)", "children=1"]
        assert [site["rows_excluded"] for site in result["sites"]] == ["0", "15", "15"]
        assert result["rows_dropped"] == "0"
    assert (
        "CONVERGED" in fit(data, "--model gamma --formula 'stage ~ y' --where 'stage > 0'").stdout
    )


@pytest.mark.parametrize(
    "job",
    [
        "cox --formula 'Surv(dose, stage > 0) ~ y + ward + strata(.site)' --cluster stage"
        " --by-site",
        "cox --formula 'Surv(dose, stage > 0) ~ y + ward + strata(.site)' --l1 0.02 --standardize",
        "logistic --formula 'fate ~ y + (1 | .site)' --by-site",
        "linear --formula 'y ~ dose + (1 | .site)'",
        "gamma --formula 'exp(y) ~ dose' --robust --update prox",
    ],
)
def test_a_site_with_no_rows_changes_nothing(data, job):
    emptied, absent = (
        json.loads(fit(data, f"--model {job} {flags} --json").stdout)
        for flags in ("--where '.site != 0'", "--sites 1,2")
    )
    assert (emptied["agents"], absent["agents"]) == (3, 2)
    assert estimates(emptied) == pytest.approx(estimates(absent), rel=1e-6, abs=1e-9)
    assert emptied["covariance"] == pytest.approx(absent["covariance"], rel=1e-6, abs=1e-9)


def test_a_job_file_holds_a_study(data, tmp_path):
    flags = {
        "model": "linear",
        "formula": "y ~ cut(dose, c(-9, 0, 9)) * I(stage >= 2) + ward",
        "where": '"b" != ward | dose == 1',
        "reference": "cut(dose, c(-9, 0, 9))=(0,9]",
        "cluster": "stage",
    }
    job = tmp_path / "study.job"
    job.write_text(
        "".join(f"{name} = {value}\n" for name, value in flags.items())
        + "reference = I(stage>=2)=TRUE\nby-site\n"
    )
    result = json.loads(fit(data, f"--job-file {job} --json").stdout)
    assert [c["name"] for c in result["coefficients"][1:3]] == [
        "cut(dose, c(-9, 0, 9))=(-9,0]",
        "I(stage >= 2)=FALSE",
    ]
    again = run_json("fit", data, "--split-by", "site", *result["arguments"])
    assert estimates(again) == pytest.approx(estimates(result)) and again["errors"] == "cluster"


def test_predict_takes_raw_files_and_finds_their_site(files, tmp_path):
    model = tmp_path / "model.json"
    job = (
        "--model",
        "linear",
        "--formula",
        "y ~ .site + log(b + 100) + offset(2 * c)",
        "--out",
        model,
    )
    result = run_json("fit", *files.values(), *job)
    assert result["format_version"] == 3
    intercept, north, _, west, slope = estimates(result)
    rows = write_csv(tmp_path / "north.txt", ["C", "b"], [[1, 0], [0, -100], ["", 1]])
    for flags, shift in ((), north), (("--site", "west"), west):
        done = run("predict", model, rows, *flags)
        assert done.stdout.split()[2:] == ["NA", "NA"] and "no finite value in 1 of" in done.stderr
        assert float(done.stdout.split()[1]) == pytest.approx(
            intercept + shift + slope * np.log(100) + 2
        )
    assert (
        "--site names"
        in run("predict", model, shutil.copy(rows, tmp_path / "new.csv"), status=2).stderr
    )
    model.write_text(model.read_text().replace("log(b + 100)", "system(b)"))
    assert "no function 'system'" in run("predict", model, rows, status=2).stderr
    # One that 0.1.0 predicts from correctly keeps its format.
    assert (
        run_json("fit", *files.values(), "--model", "linear", "--formula", "y ~ a + b")[
            "format_version"
        ]
        == 1
    )


def test_a_separated_fit_is_shown_but_not_saved(data, tmp_path):
    model = tmp_path / "model.json"
    job = "--model poisson --formula 'I(stage * (ward != \"c\")) ~ y + ward'"
    done = fit(data, f"{job} --out {model}", status=1)
    assert re.search(r"ward=c +-infinite\n", done.stdout) and not model.exists()
    model.write_text(fit(data, f"{job} --json", status=1).stdout)
    assert "separated" in run("predict", model, data, status=2).stderr


def test_only_the_named_sites_take_part(net, files):
    net.start_coordinator(4)
    some = {name: files[name] for name in ("north", "west")}
    for name in "east", *some:
        net.start_agent(name, files[name])
    # Neither a site that has yet to register nor one that is down holds such a job up.
    check_pooled(net.fit(*LINEAR, "--sites", "west,north"), some)
    assert net.ask_agent("status", "east")["visits"] == "0"
    net.start_agent("south", files["south"])
    check_pooled(net.fit(*LINEAR), files)
    net.agents["east"].kill()
    check_pooled(net.fit(*LINEAR, "--sites", "north,west"), some)
    refusal = run("submit", *net.operator_flags(), *LINEAR, "--sites", "north,wets", status=2)
    assert "--sites names 'wets'" in refusal.stderr

    net.ask("submit", *LINEAR, "--sites", "north,west", "--tol", 0, "--pace", 5)
    assert net.await_status(lambda status: int(status["hops"]) > 0)["waiting_for"] == []
    run("remove", "east", *net.operator_flags())
    run("remove", "west", *net.operator_flags())
    assert "of the running job" in run("remove", "north", *net.operator_flags(), status=2).stderr
    run("cancel", *net.operator_flags())
    assert net.result(status=3)["notes"] == [
        "site west was removed during the job; its rows are left out"
    ]


@pytest.mark.parametrize("page", ["README.md", "docs/study.md"])
def test_the_manuals_study_runs_as_written(page, tmp_path):
    folder = shutil.copytree(ROOT / "examples/breast_cancer", tmp_path / "example")
    text = (ROOT / page).read_text().replace("\\\n", "").replace("/tmp/", "")
    commands = re.findall(r"^walkman ((?:fit|predict) .*)", text, re.M)
    assert "--formula" in " ".join(commands[:2])
    printed = ""
    for command in commands:
        words = [
            part
            for word in shlex.split(command)
            for part in (sorted(folder.glob(word)) if word == "*.csv" else [word])
        ]
        printed += run(*words, cwd=folder).stdout
    for shown in re.findall(r"```text\n(.*?)```", text, re.S):
        assert [
            line
            for line in shown.splitlines()
            if line.split() not in map(str.split, printed.splitlines())
        ] == []
