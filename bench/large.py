"""Large sites: the kernels, the reader, a whole fit and an agent's memory."""

import os
import shutil
import time
from functools import partial
from pathlib import Path

import numpy as np
from harness import (
    LOGISTIC,
    WALKMAN,
    cached,
    figure,
    header,
    medians,
    peer_python,
    program,
    row,
    run,
    site_file,
    site_files,
    timed,
    verdict,
)
from network import Network, cpu_seconds, peak_megabytes

CORES = len(os.sched_getaffinity(0))
ENGINES = ("c", "pyarrow")  # Of pandas; the first is its default.


def kernels() -> None:
    header("Matrix", "Product", "Walkman, ms", "OpenBLAS, ms", "Ratio", "At most 1.2")
    for rows, columns in (1_000_000, 11), (125_000, 101), (20_000, 784):
        times = run(program("kernels"), rows, columns)
        for key, name in ("gram", "XᵀWX"), ("times", "Xv"), ("transposed", "Xᵀv"):
            ours, theirs = times[key]
            row(
                f"{rows:,} × {columns}",
                name,
                1e3 * ours,
                1e3 * theirs,
                ours / theirs,
                verdict(ours <= 1.2 * theirs),
            )
    print(f"\nOne thread each. Kernels: {times['ours']} and OpenBLAS's {times['theirs']}.")


def read() -> None:
    rows = 525_000
    path = site_file(rows, 100)

    def seconds(*command: object) -> float:
        printed = run(*command)
        if printed["rows"] != rows:
            raise RuntimeError(f"{command[0]} read {printed['rows']} rows")
        return float(printed["seconds"])

    readers = {f"Walkman, threads: {n}": (program("read_table"), path, n) for n in (CORES, 1)}
    pandas = {
        f"pandas, engine {e}": (peer_python(), "-m", "peers.pooled", "read", e, path)
        for e in ENGINES
    }
    commands: dict[str, tuple[object, ...]] = {**readers, **pandas}
    times = medians(3, *(partial(seconds, *command) for command in commands.values()))
    header(f"Reading {path.stat().st_size / 1e6:.0f} MB", "Seconds", "Times Walkman's")
    for name, taken in zip(commands, times, strict=True):
        row(name, taken, taken / times[0])
    print(f"\nTwice as fast as pandas.read_csv by default: {verdict(times[-2] >= 2 * times[0])}")


def fit() -> None:
    files = site_files(8, 125_000, 100)

    def join(path: Path) -> None:
        with path.open("wb") as out:
            for file in files:
                with file.open("rb") as part:
                    if file != files[0]:
                        part.readline()
                    shutil.copyfileobj(part, out)

    pooled = cached("pooled.csv", join)
    answers = []

    def ours() -> float:
        seconds, result = timed(WALKMAN, "fit", *files, *LOGISTIC, "--json")
        answers.append([entry["estimate"] for entry in result["coefficients"]])
        return seconds

    def theirs(engine: str) -> float:
        seconds, estimates = timed(peer_python(), "-m", "peers.pooled", "fit", engine, pooled)
        answers.append(estimates)
        return seconds

    own, *others = medians(3, ours, *(partial(theirs, engine) for engine in ENGINES))
    gap = float(np.ptp(answers, axis=0).max() / np.abs(answers).max())
    if not gap < 1e-6:
        raise RuntimeError(f"the estimates differ by {gap:.1e}")
    header("1,000,000 × 100 logistic", "Seconds", "Walkman's ratio", "At most 1.0")
    row("walkman fit, 8 agents", own, "", "")
    for engine, seconds in zip(ENGINES, others, strict=True):
        row(
            f"pandas (engine {engine}) and scikit-learn",
            seconds,
            own / seconds,
            verdict(own <= seconds),
        )
    print(f"\nThe estimates agree to {gap:.0e} of the largest.")


def cores() -> None:
    """Local sums are nearly all the work, and each agent has a core to itself."""
    rows, columns = 40_000, 300
    with Network(site_files(CORES, rows, columns), pinned=True) as network:

        def seconds(tokens: str) -> float:
            result = network.fit(*LOGISTIC, "--tokens", tokens)
            if result["state"] != "CONVERGED":
                raise RuntimeError(f"the fit ended as {result['state']}")
            return float(result["seconds"])

        one, forked = medians(5, partial(seconds, "1"), partial(seconds, "auto"))
    header("Agents × rows × columns", "--tokens 1, s", "auto, s", "Times as fast")
    row(f"{CORES} × {rows:,} × {columns}", one, forked, one / forked)


def memory() -> None:
    header(
        "One agent",
        "Matrix, MB",
        "Peak, MB",
        "Limit, MB",
        "",
        f"Cores busy, of {CORES}",
        "Idle, % of a core",
    )
    for rows, columns in (
        (1_250, 100),
        (125_000, 100),
        (525_000, 100),
        (10_000, 784),
        (1_000_000, 10),
    ):
        with Network([site_file(rows, columns)]) as network:
            network.await_agents()
            agent = network.agents[0]
            start = time.monotonic()
            state = network.fit(*LOGISTIC)["state"]
            if state != "CONVERGED":
                raise RuntimeError(f"the fit ended as {state}")
            busy = cpu_seconds(agent) / (time.monotonic() - start)
            time.sleep(0.5)
            before = cpu_seconds(agent)
            time.sleep(3)
            idle = (cpu_seconds(agent) - before) / 3
            matrix, peak = 8e-6 * rows * (columns + 1), peak_megabytes(agent)
            limit = 30 + 1.5 * matrix
            row(
                f"{rows:,} × {columns}",
                matrix,
                peak,
                limit,
                verdict(peak <= limit),
                busy,
                figure(100 * idle),
            )
