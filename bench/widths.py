"""How time and memory grow with a model's width, dense and sparse."""

import statistics
import time
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from harness import WALKMAN, cached, header, row, site_files, timed, verdict
from network import Network, peak_megabytes

SITES = 4
DENSE_ROWS, WIDEST = 4000, 5000  # At each site.
WIDTHS = [round(WIDEST / 1.1**k) for k in range(41, -1, -1)]
DENSE_JOBS = {
    "Linear": "--model linear",
    "Logistic": "--model logistic",
    "Logistic ridge": "--model logistic --l2 0.01 --standardize",
    "Logistic lasso": "--model logistic --l1 0.01 --standardize",
}
WORDS_IN_ROW = 50
SPARSE_JOBS = {"Lasso": "--l1 0.0002", "Ridge": "--l2 0.0001"}


def dense_fit(job: str, files: list[Path]) -> tuple[float, str]:
    seconds, result = timed(WALKMAN, "fit", *files, "--target", "y", *job.split(), "--json")
    sent = int(result["bytes"]) / SITES / 1e6
    return seconds, f"{result['metric']}, {int(result['hops']) / SITES:.0f} hops, {sent:.3g} MB"


def widths() -> None:
    header(
        "Columns",
        *(f"{name}, s" for name in DENSE_JOBS),
        *["Method, for each site"] * len(DENSE_JOBS),
    )
    times = []
    for width in WIDTHS:
        files = site_files(SITES, DENSE_ROWS, width)
        fits = [dense_fit(job, files) for job in DENSE_JOBS.values()]
        for file in files:  # All together they would take 7 GB.
            file.unlink()
        times.append([seconds for seconds, _ in fits])
        row(width, *times[-1], *(method for _, method in fits))
    print()
    header("Fit", "Largest step", "Up to this width", "At most 3")
    for name, series in zip(DENSE_JOBS, zip(*times, strict=True), strict=True):
        steps = [max(a / b, b / a) for a, b in pairwise(series)]
        step, width = max(zip(steps, WIDTHS[1:], strict=True))
        row(name, step, width, verdict(step <= 3))


def write_words(rows: int, width: int, site: int, path: Path) -> None:
    """As in text, a few columns are common and most are rare."""
    random = np.random.default_rng(site)
    chances = np.cumsum(np.arange(1, width + 1) ** -0.8)
    words = np.searchsorted(chances / chances[-1], random.random((rows, WORDS_IN_ROW)))
    words[0, 0] = width - 1
    effects = np.zeros(width)
    effects[:500] = np.random.default_rng(0).normal(0, 0.7, 500)
    with path.open("w") as file:
        for drawn in words:
            used = np.unique(drawn)
            label = int(random.random() * (1 + np.exp(-effects[used].sum())) < 1)
            file.write(f"{label} {':1 '.join(map(str, (used + 1).tolist()))}:1\n")


def sparse_fit(job: str, rows: int, width: int) -> tuple[float, float]:
    """Seconds from submission, and the largest agent's peak megabytes."""
    files = [
        cached(f"words-{rows}x{width}-{site}.svm", partial(write_words, rows // SITES, width, site))
        for site in range(SITES)
    ]
    runs = []
    for _ in range(3):
        with Network(files) as network:
            network.await_agents()
            start = time.perf_counter()
            result = network.fit("--model", "logistic", "--target", "label", *job.split())
            if result["state"] != "CONVERGED":
                raise RuntimeError(f"the fit ended as {result['state']}")
            runs.append((time.perf_counter() - start, max(map(peak_megabytes, network.agents))))
    return statistics.median(run[0] for run in runs), statistics.median(run[1] for run in runs)


def nonzeros() -> None:
    header("Fit", "Rows × features", "Seconds", "An agent, MB", "At most 12 times, and 1 GB")
    for name, job in SPARSE_JOBS.items():
        small, large = sparse_fit(job, 20_000, 100_000), sparse_fit(job, 200_000, 1_000_000)
        row(name, "20,000 × 100,000", *small, "")
        row(name, "200,000 × 1,000,000", *large, verdict(large[1] <= 1000))
        ratios = [b / a for a, b in zip(small, large, strict=True)]
        row(name, "ratio", *ratios, verdict(max(ratios) <= 12))
