"""The shared reference cases: real data with pooled fits."""

import json
import subprocess
import sys

import pytest
from harness import BINARY, ROOT, environment

CASES = ROOT.parent / "shared/cases"

pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="../shared/cases is absent")


def check(*args):
    command = [sys.executable, CASES / "check", BINARY, *args]
    done = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_case_has_six_digits_and_standard_errors_within_its_budget():
    check()


def test_one_token_meets_the_tight_budgets():
    check("--tight", "--", "--tokens", "1")


def test_every_faulty_input_gives_the_pooled_fit_or_names_its_cause():
    check(*sorted(path.parent for path in CASES.glob("faults/*/case.json")))


@pytest.mark.parametrize("flags", ["--tokens 1", "--tokens 4", "--topology ring"])
def test_every_study_is_that_of_r(flags):
    budget = ["--no-budget"] if flags != "--tokens 1" else []
    studies = sorted(path.parent for path in CASES.glob("studies/*/case.json"))
    check(*studies, *budget, "--", *flags.split())


def takes_masks(case):
    words = " ".join(case.get("args", []))
    apart = "--by-site" in words or ".site" in words.replace("strata(.site", "")
    return case.get("agents", 0) >= 3 and not apart


@pytest.mark.parametrize("folders, tokens", [("*", 1), ("studies/*", 4), ("wide/*", 1)])
def test_private_jobs_have_the_same_six_digits(folders, tokens):
    cases = sorted(CASES.glob(f"{folders}/case.json"))
    chosen = [path.parent for path in cases if takes_masks(json.loads(path.read_text()))]
    assert len(chosen) >= 3
    check(*chosen, "--no-budget", "--", "--private", "--tokens", str(tokens))


@pytest.mark.parametrize("flags", ["--tokens 1", "--tokens 4 --topology ring"])
def test_every_wide_case_has_six_digits(flags):
    budget = ["--no-budget"] if flags != "--tokens 1" else []
    check(*sorted(CASES.glob("wide/*")), *budget, "--", *flags.split())


@pytest.mark.parametrize(
    "flags",
    ["--topology ring", "--tokens 4", "--update prox", "--walk uniform", "--metric diagonal"],
)
def test_the_table_cases_pass_under_other_settings(flags):
    tables = sorted({path.parent for path in CASES.glob("*/*.csv")})
    check(*tables, "--no-budget", "--", *flags.split())
