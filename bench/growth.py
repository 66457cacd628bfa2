"""Time and memory at ten times the rows, the columns and the agents."""

import os
import statistics
import subprocess
import time

from harness import LOGISTIC, WALKMAN, header, row, site_files, verdict
from network import Network, peak_megabytes

# Agents, rows at each, and columns.
STEPS = {
    "Rows": ((8, 12_500, 100), (8, 125_000, 100)),
    "Columns": ((8, 125_000, 10), (8, 125_000, 100)),
    "Agents": ((20, 500, 10), (200, 500, 10)),
}


def measure(agents: int, rows: int, columns: int) -> list[float]:
    """Seconds from submission, hops, and the peak memory of an agent and of the coordinator."""
    runs = []
    for _ in range(3):
        with Network(site_files(agents, rows, columns)) as network:
            network.await_agents()
            start = time.perf_counter()
            result = network.fit(*LOGISTIC)
            seconds = time.perf_counter() - start
            if result["state"] != "CONVERGED":
                raise RuntimeError(f"the fit ended as {result['state']}")
            largest = max(map(peak_megabytes, network.agents))
            runs.append(
                (seconds, float(result["hops"]), largest, peak_megabytes(network.coordinator))
            )
    return [statistics.median(column) for column in zip(*runs, strict=True)]


def growth() -> None:
    figures = {shape: measure(*shape) for shape in {s for pair in STEPS.values() for s in pair}}
    header(
        "Ten times the",
        "Agents × rows × columns",
        "Seconds",
        "Hops",
        "An agent, MB",
        "Coordinator, MB",
    )
    for name, (small, large) in STEPS.items():
        for shape in small, large:
            row(name, "{} × {:,} × {}".format(*shape), *figures[shape])
        row(name, "ratio", *(b / a for a, b in zip(figures[small], figures[large], strict=True)))


def simulate(agents: int, tokens: str) -> tuple[float, float]:
    """Seconds and peak megabytes of the real protocol in one process."""
    flags = f"--experiment least-squares --topology complete --methods walkman --agents {agents}"
    flags += f" --tokens {tokens}"
    start = time.perf_counter()
    with subprocess.Popen(
        [WALKMAN, "simulate", *flags.split()], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise RuntimeError(f"walkman simulate {flags} failed")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def simulated() -> None:
    header("--tokens", "1,000 agents, s", "10,000, s", "Ratio", "At most 12", "MB", "MB")
    for tokens in "auto", "1":
        runs = [simulate(1_000, tokens) + simulate(10_000, tokens) for _ in range(3)]
        small, small_peak, large, large_peak = (
            statistics.median(run[k] for run in runs) for k in range(4)
        )
        ratio = large / small
        row(tokens, small, large, ratio, verdict(ratio <= 12), small_peak, large_peak)
