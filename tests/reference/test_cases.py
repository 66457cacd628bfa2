"""The shared reference cases: real data with pooled fits."""

import json
import re
import subprocess
import sys

import pytest
from harness import BINARY, ROOT, environment, run_json, shell

CASES = ROOT.parent / "shared/cases"

pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="../shared/cases is absent")


def folders(pattern):
    """With no folder, `check` would run other cases."""
    found = sorted(path.parent for path in CASES.glob(f"{pattern}/case.json"))
    assert found
    return found


def case_in(folder):
    return json.loads((folder / "case.json").read_text())


def check(*args):
    command = [sys.executable, CASES / "check", BINARY, *args]
    done = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_case_has_six_digits_and_standard_errors_within_its_budget():
    check()


def test_one_token_meets_the_tight_budgets():
    check("--tight", "--", "--tokens", "1")


def test_every_faulty_input_gives_the_pooled_fit_or_names_its_cause():
    check(*folders("faults/*"))


@pytest.mark.parametrize("flags", ["--tokens 1", "--tokens 4", "--topology ring"])
def test_every_study_is_that_of_r(flags):
    budget = ["--no-budget"] if flags != "--tokens 1" else []
    check(*folders("studies/*"), *budget, "--", *flags.split())


def test_every_cell_means_what_it_should_and_the_trials_have_their_meta_analysis():
    check(*folders("cells/*"), *folders("models/bcg_meta"))


@pytest.mark.parametrize("flags", [(), ("--private",)])
def test_skewed_columns_have_their_quartiles(flags):
    shell(sys.executable, CASES / "cells/skewed_quartiles/run.py", BINARY, *flags)


# What is so in R too: gaps, `livch` with its level 3+, and melanoma's dispersion.
TRUE_NOTES = "rows left out for a gap|is fitted as 4 levels|overdispersed.* 5.26 times"


def test_clean_cases_get_no_note_that_doubts_them():
    clean = [
        folder
        for folder in folders("*") + folders("studies/*") + folders("models/bcg_meta")
        if any(folder.glob("*.csv"))
    ]
    for folder in clean:
        case = case_in(folder)
        for flags in [(), ("--private",)] if takes_masks(case) else [()]:
            notes = run_json("fit", *case["args"], *flags, cwd=folder)["notes"]
            assert [note for note in notes if not re.search(TRUE_NOTES, note)] == [], folder.name


def test_trials_by_their_own_offsets_and_numbers_get_no_such_note():
    (folder,) = folders("models/bcg_meta")
    formula = "ill ~ vaccine + factor(trial) + offset(log(ill + well))"
    job = ("data.csv", "--split-by", "trial", "--model", "poisson", "--robust", "--formula")
    for flags in (), ("--private",):
        notes = run_json("fit", *job, formula, *flags, cwd=folder)["notes"]
        assert [note for note in notes if re.search("exposure|share no level|scale", note)] == []


def takes_masks(case):
    words = " ".join(case.get("args", []))
    apart = "--by-site" in words or ".site" in words.replace("strata(.site", "")
    return case.get("agents", 0) >= 3 and not apart


@pytest.mark.parametrize(
    "pattern, tokens", [("*", 1), ("cells/*", 1), ("cells/*", 4), ("studies/*", 4), ("wide/*", 1)]
)
def test_private_jobs_have_the_same_six_digits(pattern, tokens):
    chosen = [folder for folder in folders(pattern) if takes_masks(case_in(folder))]
    assert len(chosen) >= 3
    check(*chosen, "--no-budget", "--", "--private", "--tokens", str(tokens))


@pytest.mark.parametrize("flags", ["--tokens 1", "--tokens 4 --topology ring"])
def test_every_wide_case_has_six_digits(flags):
    budget = ["--no-budget"] if flags != "--tokens 1" else []
    check(*folders("wide/*"), *budget, "--", *flags.split())


@pytest.mark.parametrize(
    "flags",
    ["--topology ring", "--tokens 4", "--update prox", "--walk uniform", "--metric diagonal"],
)
def test_the_table_cases_pass_under_other_settings(flags):
    tables = sorted({path.parent for path in CASES.glob("*/*.csv")})
    check(*tables, "--no-budget", "--", *flags.split())
