"""Asks R about the pooled rows. SEEDS widens every random test."""

import json
import os
import re
import subprocess

import numpy as np
from harness import run_json
from pooled import write_csv


def seeds(usual):
    return range(int(os.environ.get("SEEDS", usual)))


def ask_r(calls, preamble=""):
    """The value of each call, from one R process."""
    lines = "\n".join(f"say(suppressMessages(suppressWarnings({{{call}}})))" for call in calls)
    script = f"""
        say <- function(v) cat(jsonlite::toJSON(v, digits = I(17), na = "string"), "\\n")
        table_of <- function(m, v = vcov(m), b = coef(m))
            list(names = names(b), estimates = unname(b), covariance = unname(as.matrix(v)))
        # R takes errors from its last step but one.
        exact_glm <- function(...) {{
            call <- match.call(); call[[1]] <- quote(glm); call$control <- list(1e-13, 100)
            first <- eval(call, parent.frame())
            call$start <- ifelse(is.na(coef(first)), 0, coef(first))
            call$control <- list(1e-8, 100)
            eval(call, parent.frame())
        }}
        {preamble}
        {lines}"""
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def numbers(values):
    """From R's JSON or from ours, in which what is not finite is a word."""
    cells = np.array(values, object)
    return np.where(cells == "NA", "nan", cells).astype(float)


def column(result, key):
    return numbers([entry.get(key, "nan") for entry in result["coefficients"]])


def bare(name):
    """What is left of our name and of R's once a level's mark is dropped."""
    return re.sub(r"factor\((\w+)\)", r"\1", name).replace("=", "").replace("(Int", "(int")


def save(path, columns):
    cells = [["NA" if cell != cell else cell for cell in c.tolist()] for c in columns.values()]
    return write_csv(path, list(columns), zip(*cells, strict=True))


def fit(data, model, formula, *flags, **options):
    job = ("--model", model, "--formula", formula, "--tokens", 1, *flags)
    return run_json("fit", data, "--split-by", "site", *job, **options)


def check_table(result, theirs, tolerance=1e-6):
    """The names, the aliased columns, the estimates and their whole covariance."""
    assert [bare(c["name"]) for c in result["coefficients"]] == list(map(bare, theirs["names"]))
    expected = numbers(theirs["estimates"])
    kept = ~np.isnan(expected)
    assert [not c.get("aliased") for c in result["coefficients"]] == kept.tolist()
    covariance = numbers(theirs["covariance"])
    if len(covariance) == len(kept):
        covariance = covariance[kept][:, kept]
    errors = np.sqrt(np.diag(covariance))
    gaps = (column(result, "estimate") - expected)[kept]
    assert np.all(np.abs(gaps) <= tolerance * (errors + np.abs(expected[kept]))), gaps / errors
    np.testing.assert_allclose(column(result, "std_error")[kept], errors, rtol=10 * tolerance)
    ours = numbers(result["covariance"]).reshape(len(kept), -1)
    assert np.isnan(ours[~kept]).all()
    scale = np.outer(errors, errors)
    np.testing.assert_allclose(ours[kept][:, kept] / scale, covariance / scale, atol=20 * tolerance)
    assert int(result["hops"]) <= 30 * result["agents"]
