"""What a hop costs the agents, and that it costs the coordinator nothing."""

import time
from functools import partial
from pathlib import Path

from harness import cached, header, medians, program, row, run, site_files, verdict
from links import isolated
from network import Network, cpu_seconds

AGENTS = 50
HOPS = 5_000
LONG_LINK = 0.025  # Seconds, each way.
LARGE_PACKETS = 60_000  # Bytes, so that the process which delays them is not what is measured.
# The least arithmetic that a job can have, and no end but the limit.
ENDLESS = ("--model", "mean", "--drop", "y", "--update", "gradient", "--tol", 0)


def seconds_a_hop(network: Network) -> float:
    """The difference of two runs, which leaves out the survey and the first tours."""
    short, long = (
        network.fit(*ENDLESS, "--metric", "diagonal", "--max-hops", n) for n in (1000, 1000 + HOPS)
    )
    return float(long["seconds"] - short["seconds"]) / (int(long["hops"]) - int(short["hops"]))


def hop() -> None:
    header(
        "p",
        "Raw TCP, µs",
        "gRPC relay, µs",
        "Walkman, µs",
        "Its arithmetic, µs",
        "The rest / relay",
        "At most 1.2",
    )
    for size in 10, 784:
        with Network(site_files(AGENTS, 2, size)) as network:
            seconds_a_hop(network)  # Opens the connections.
            tcp, relay, whole, updating = medians(
                7,
                partial(run, program("relay"), "tcp", AGENTS, size, HOPS),
                partial(run, program("relay"), "grpc", AGENTS, size, HOPS),
                partial(seconds_a_hop, network),
                partial(run, program("relay"), "update", AGENTS, size, HOPS),
            )
        arithmetic = max(0.0, updating - relay)
        ratio = (whole - arithmetic) / relay
        row(
            size,
            1e6 * tcp,
            1e6 * relay,
            1e6 * whole,
            1e6 * arithmetic,
            ratio,
            verdict(ratio <= 1.2),
        )


def long_hop(size: int) -> tuple[float, float]:
    """The bytes and seconds of one hop of a walk between two agents, on open connections."""

    def write(path: Path) -> None:
        path.write_text(f"0 1:1 {size}:2\n0 1:3 2:1\n")

    job = ("--model", "mean", "--update", "gradient", "--tol", 0, "--max-hops")
    with Network([cached(f"{size}-wide.svm", write)] * 2) as network:
        _, short, long = (network.fit(*job, hops) for hops in (12, 12, 42))
    hops = int(long["hops"]) - int(short["hops"])
    sent = int(long["bytes"]) - int(short["bytes"])
    return sent / hops, float(long["seconds"] - short["seconds"]) / hops


def window() -> None:
    header("Token, kB", f"A hop at {2000 * LONG_LINK:.0f} ms round trip, ms", "Over one delay")
    for size in 10, 22_500, 562_500:
        (sent, seconds), _ = isolated(partial(long_hop, size), LONG_LINK, LARGE_PACKETS)
        row(sent / 1e3, 1e3 * seconds, seconds / LONG_LINK)


def coordinator() -> None:
    header(f"Hops a second, {AGENTS} agents", "The coordinator's CPU, % of a core")
    with Network(site_files(AGENTS, 2, 10)) as network:
        network.await_agents()
        for pace in 10, 1, 0:
            network.order("submit", *ENDLESS, "--pace", pace)
            time.sleep(2)
            loads = []
            for _ in range(3):
                before = cpu_seconds(network.coordinator)
                time.sleep(2)
                loads.append((cpu_seconds(network.coordinator) - before) / 2)
            rate = float(network.order("status")["hops_per_second"])
            network.order("cancel")
            row(rate, 100 * sorted(loads)[1])
