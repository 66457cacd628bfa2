"""What masks cost, and Flower's SecAgg+ beside them."""

import statistics
import tempfile
from functools import partial
from pathlib import Path

import cases
import numpy as np
from central import TURNS, median, walkman
from harness import WALKMAN, header, row, run, timed, verdict
from links import isolated
from race import DELAYS, peer_command

CASE = "exam"
MODES = (), ("--private",)
# Flower's default, and the finest whose sum over the sites still fits its 32 bits.
SECAGG = {"default": 22, "finest": 25}


def digits(case: cases.Case, estimates: list[float]) -> float:
    """The case's tolerances stand for six."""
    gaps = np.abs(estimates - case.problem.reference) / case.problem.tolerances
    return float(6 - np.log10(max(gaps.max(), 1e-10)))


def beside_open(case: cases.Case) -> None:
    header("Link, ms", "Open, s", "Private, s", "Ratio", "At most 1.5", "kB", "kB", "At most 3")
    for delay in (0, *DELAYS):
        tools = [partial(walkman, case, flags, delay) for flags in MODES]
        turns = [[isolated(tool, delay)[0] for tool in tools] for _ in range(TURNS)]
        plain, masked = (median(list(answers)) for answers in zip(*turns, strict=True))
        ratio = masked.seconds / plain.seconds
        sent = plain.kilobytes, masked.kilobytes, verdict(masked.kilobytes <= 3 * plain.kilobytes)
        row(round(1000 * delay), plain.seconds, masked.seconds, ratio, verdict(ratio <= 1.5), *sent)


def from_launch(case: cases.Case, folder: Path) -> None:
    header("From launch", "Seconds", "Digits", "Sweeps or rounds, with one token", "Tokens' kB")
    fit = [WALKMAN, "fit", *case.sources, *case.job, "--json"]
    runs = [[timed(*fit, *flags)[0] for flags in MODES] for _ in range(TURNS)]
    for flags, times in zip(MODES, zip(*runs, strict=True), strict=True):
        result = run(*fit, *flags, "--tokens", 1)
        found = {entry["name"]: entry["estimate"] for entry in result["coefficients"]}
        row(
            " ".join(["walkman fit", *flags]),
            statistics.median(times),
            digits(case, [found[name] for name in case.names]),
            round(int(result["hops"]) / result["agents"]),
            int(result["bytes"]) / 1e3,
        )
    for name, bits in SECAGG.items():
        seconds, printed = timed(*peer_command("secagg", case, {"bits": bits}, folder))
        label = f"SecAgg+, {name} quantisation"
        row(label, seconds, digits(case, printed["estimates"]), printed["rounds"], "")


def private() -> None:
    with tempfile.TemporaryDirectory() as folder:
        case = cases.load(CASE, Path(folder))
        beside_open(case)
        print()
        from_launch(case, Path(folder))
