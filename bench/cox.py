"""A Cox model of a million rows by 20 columns, beside R's coxph on the pooled rows."""

from functools import partial
from pathlib import Path

import numpy as np
from harness import WALKMAN, cached, header, medians, row, run, timed, verdict

SITES, ROWS, COLUMNS = 4, 250_000, 20
FEATURES = [f"x{j + 1}" for j in range(COLUMNS)]
RESPONSES = {
    "Times that seldom tie": "Surv(time, event)",
    "Whole days": "Surv(day, event)",
    "Start and stop, in days": "Surv(entry, exit, event)",
}
COXPH = """
    library(survival)
    words <- commandArgs(TRUE)
    read <- function(file) cbind(read.csv(file, colClasses = "numeric"), .site = file)
    d <- do.call(rbind, lapply(words[-1], read))
    seconds <- system.time(m <- coxph(as.formula(words[1]), d))[["elapsed"]]
    cat(jsonlite::toJSON(list(seconds = seconds, estimates = unname(coef(m))), digits = NA))"""


def write_site(site: int, path: Path) -> None:
    random = np.random.default_rng(site)
    x = random.normal(site / 10, 1, (ROWS, COLUMNS))
    life = random.exponential(1000 * (1 + site) * np.exp(-x @ np.linspace(-0.3, 0.3, COLUMNS)))
    time = np.minimum(life, random.uniform(0, 4000, ROWS))
    day, entry = np.ceil(time), random.integers(2000, size=ROWS)
    table = np.column_stack([time, day, entry, entry + day, time == life, x])
    names = ",".join(["time", "day", "entry", "exit", "event", *FEATURES])
    np.savetxt(path, table, "%.7g", ",", header=names, comments="")


def compare(label: str, response: str, files: list[Path]) -> None:
    formula = f"{response} ~ {' + '.join(FEATURES)} + strata(.site)"
    found: dict[str, list[float]] = {}

    def ours() -> float:
        seconds, result = timed(
            WALKMAN, "fit", *files, "--model", "cox", "--formula", formula, "--json"
        )
        found["ours"] = [entry["estimate"] for entry in result["coefficients"]]
        return seconds

    def theirs() -> float:
        printed = run("Rscript", "-e", COXPH.replace("\n", ";").lstrip(";"), formula, *files)
        found["theirs"] = printed["estimates"]
        return float(printed["seconds"][0])

    walkman, coxph = medians(3, ours, theirs)
    gap = np.abs(np.subtract(found["ours"], found["theirs"])).max() / np.abs(found["theirs"]).max()
    row(label, walkman, coxph, walkman / coxph, f"{gap:.0e}", verdict(walkman <= coxph))


def cox() -> None:
    files = [cached(f"cox-{site}.csv", partial(write_site, site)) for site in range(SITES)]
    header(
        "Rows",
        "Walkman from launch, s",
        "coxph alone, s",
        "Ratio",
        "Estimates differ by",
        "No slower",
    )
    for label, response in RESPONSES.items():
        compare(label, response, files)
