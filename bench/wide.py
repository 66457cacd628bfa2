"""Wide models from launch, beside the usual tools on the pooled rows."""

import gzip
from collections.abc import Callable
from pathlib import Path

import numpy as np
import numpy.typing as npt
import scipy.sparse
from harness import BENCH, WALKMAN, Skip, header, medians, peer_python, row, timed, verdict

CASES = BENCH.parent.parent / "shared/cases/wide"
WORDS = CASES / "words_lasso/words.svm.gz"
LECTURERS = CASES / "lecturers/data.csv.gz"
TOLERANCES = [10.0**-k for k in range(4, 17)]
SIX_DIGITS = 1e-6
SLOW = 10  # Seconds past which a tool is timed only once.

ANSWER = "cat(jsonlite::toJSON(list(seconds = s, estimates = b), digits = NA, auto_unbox = TRUE))"
GLMNET = f"""words <- commandArgs(TRUE)
    cells <- strsplit(readLines(words[1]), "[ :]")
    all <- as.numeric(unlist(cells))
    first <- cumsum(c(1, head(lengths(cells), -1)))
    pairs <- matrix(all[-first], 2)
    x <- Matrix::sparseMatrix(rep(seq_along(cells), lengths(cells) %/% 2), pairs[1, ], x = pairs[2, ])
    loadNamespace("glmnet") -> unused
    s <- system.time(m <- glmnet::glmnet(x, all[first], "binomial", lambda = as.numeric(words[2]), standardize = FALSE, thresh = as.numeric(words[3])))[["elapsed"]]
    b <- as.numeric(coef(m))
    {ANSWER}"""  # noqa: E501
LM = f"""d <- read.csv(commandArgs(TRUE)[1])
    s <- system.time(m <- summary(lm(y ~ service + lectage + studage + factor(d), d)))[["elapsed"]]
    b <- unname(coef(m)[, 1])
    {ANSWER}"""

Command = Callable[[float], list[object]]  # Of a tolerance.


def rscript(script: str, *words: object) -> list[object]:
    return ["Rscript", "-e", script.replace("\n", ";"), *words]


def words_matrix() -> scipy.sparse.csr_matrix:
    with gzip.open(WORDS, "rt") as file:
        cells = [
            (k, *map(float, pair.split(":")))
            for k, line in enumerate(file)
            for pair in line.split()[1:]
        ]
    rows, columns, values = np.array(cells).T
    return scipy.sparse.csr_matrix((values, (rows.astype(int), columns.astype(int) - 1)))


def race(
    label: str,
    data: Path,
    job: str,
    peer: Command,
    design: scipy.sparse.csr_matrix | None = None,
) -> None:
    """The peer gets the loosest tolerance that gives six digits. A lasso may share one effect among
    copies of a column in any way, so with a `design` the rows' predictors are compared."""
    ours = [WALKMAN, "fit", data, *job.split(), "--json"]

    def figures(estimates: list[float]) -> npt.NDArray[np.float64]:
        return np.array(estimates if design is None else design @ np.array(estimates))

    result = timed(*ours)[1]
    answer = figures([entry["estimate"] for entry in result["coefficients"]])
    tried = []
    for tolerance in TOLERANCES:
        seconds, printed = timed(*peer(tolerance))
        gap = float(np.abs(figures(printed["estimates"]) - answer).max() / np.abs(answer).max())
        tried.append((float(f"{gap:.0e}"), -tolerance, seconds, printed["seconds"]))
        if gap <= SIX_DIGITS or seconds > SLOW:
            break
    gap, tolerance, seconds, solving = min(tried)
    if seconds > SLOW:
        [walkman] = medians(5, lambda: timed(*ours)[0])
    else:
        walkman, seconds = medians(5, lambda: timed(*ours)[0], lambda: timed(*peer(-tolerance))[0])
    ratio = walkman / seconds
    row(label, walkman, seconds, ratio, verdict(ratio <= 2), float(solving), f"{gap:.0e}")


def wide() -> None:
    if not CASES.is_dir():
        raise Skip("../shared/cases is absent")
    python, words = peer_python(), words_matrix()
    with_ones = scipy.sparse.hstack([np.ones((words.shape[0], 1)), words]).tocsr()
    logistic = "--agents 8 --model logistic --target label"
    header("Fit", "Walkman, s", "Peer, s", "Ratio", "At most 2", "Its solver, s", "Differs by")
    race(
        "Lasso, glmnet",
        WORDS,
        f"{logistic} --l1 0.0005",
        lambda tolerance: rscript(GLMNET, WORDS, 0.0005, tolerance),
        with_ones,
    )
    race(
        "Lasso with no intercept, liblinear",
        WORDS,
        f"{logistic} --l1 0.0005 --no-intercept",
        lambda tolerance: [python, "-m", "peers.words", "liblinear", WORDS, 0.0005, tolerance],
        words,
    )
    race(
        "Ridge, L-BFGS",
        WORDS,
        f"{logistic} --l2 0.0001",
        lambda tolerance: [python, "-m", "peers.words", "lbfgs", WORDS, 0.0001, tolerance],
    )
    race(
        "1,128 lecturers, lm",
        LECTURERS,
        "--split-by dept --model linear --formula y~service+lectage+studage+factor(d)",
        lambda _: rscript(LM, LECTURERS),
    )
