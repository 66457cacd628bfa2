"""What the relay costs in time and memory, and that it costs direct links nothing."""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from harness import (
    BENCH,
    ENVIRONMENT,
    LOGISTIC,
    WALKMAN,
    Skip,
    header,
    medians,
    row,
    site_files,
    verdict,
)
from hops import LARGE_PACKETS, seconds_a_hop
from links import isolated
from network import Network, peak_megabytes, site_name
from release import VERSION, released

DELAY = 0.02  # Seconds each way, between any two parties.
TURNS = 3
SITES = 4
CROWD = 200
WALK = ("--update", "prox", "--walk", "uniform", "--tol", 0, "--max-hops", 6000, "--timeout", 45)
NOISE = 1.05  # A ratio of two equal things may come out this large.


class Setup(NamedTuple):
    listen: bool = True
    program: Path = WALKMAN
    flags: tuple[str, ...] = ()


class Times(NamedTuple):
    first: float  # From submit to answer, as soon as the sites have registered.
    later: float
    walking: float  # Of the later job, without its client's calls and its orders.


DIRECT, RELAYED = Setup(), Setup(listen=False)


@contextlib.contextmanager
def certified(files: list[Path], setup: Setup, *others: str) -> Iterator[Network]:
    """A network under mutual TLS, whose sites have registered. `others` get certificates too."""
    with tempfile.TemporaryDirectory() as folder:
        certs, names = Path(folder, "certs"), (*map(site_name, range(len(files))), *others)
        command = [str(setup.program), "certs", "--out", str(certs), *names]
        subprocess.run(command, check=True, capture_output=True, env=ENVIRONMENT)
        with Network(
            files, *setup.flags, certs=certs, listen=setup.listen, program=setup.program
        ) as network:
            network.await_agents()
            yield network


def fit(network: Network, *job: object) -> tuple[float, Any]:
    """Seconds from submit to answer, and a result whose hops all went the way that was meant."""
    start = time.perf_counter()
    result = network.fit(*job)
    seconds = time.perf_counter() - start
    if result["state"] != "CONVERGED":
        raise RuntimeError(f"the fit ended as {result['state']}")
    if result.get("relayed_hops", "0") != ("0" if network.listen else result["hops"]):
        raise RuntimeError(f"{result['relayed_hops']} of {result['hops']} hops were relayed")
    return seconds, result


def two_jobs(files: list[Path], job: tuple[str, ...], setup: Setup) -> Times:
    with certified(files, setup) as network:
        first, _ = fit(network, *job)
        later, result = fit(network, *job)
    return Times(first, later, result["seconds"])


def on_slow_links(files: list[Path], job: tuple[str, ...], *setups: Setup) -> list[Times]:
    """Takes them in turn, so that all meet the same noise."""
    turns = [
        [isolated(partial(two_jobs, files, job, s), DELAY, LARGE_PACKETS)[0] for s in setups]
        for _ in range(TURNS)
    ]
    return [
        Times._make(statistics.median(column) for column in zip(*runs, strict=True))
        for runs in zip(*turns, strict=True)
    ]


def detour() -> None:
    header(
        f"On {1000 * DELAY:.0f} ms links", "Job", "Direct, s", "Relayed, s", "Ratio", "At most 2"
    )
    narrow = site_files(SITES, 200, 10)
    for name, files, job in (
        ("Open", narrow, LOGISTIC),
        ("Private", narrow, (*LOGISTIC, "--private")),
        ("600 columns", site_files(SITES, 500, 600), ("--model", "linear", "--target", "y")),
    ):
        near, far = on_slow_links(files, job, DIRECT, RELAYED)
        for which, a, b in ("first", near.first, far.first), ("later", near.later, far.later):
            row(name, which, a, b, b / a, verdict(b <= 2 * a))
        row(name, "its hops alone", near.walking, far.walking, far.walking / near.walking, "")


def circuits() -> int:
    """In this network. Each is a pair of connected local sockets at each of its two ends."""
    sockets = Path("/proc/net/unix").read_text().splitlines()[1:]
    return sum(line.split()[5] == "03" for line in sockets) // 4


def crowd_rows(files: list[Path]) -> None:
    def report(name: str, seconds: float, hops: str) -> None:
        peak = peak_megabytes(network.coordinator)
        row(name, seconds, hops, circuits(), peak, verdict(peak < 500))

    start = time.perf_counter()
    with certified(files, RELAYED) as network:
        report("Registering", time.perf_counter() - start, "")
        seconds, result = fit(network, *LOGISTIC)
        report("Newton's method", seconds, result["relayed_hops"])
        walk = network.fit(*LOGISTIC, *WALK)
        report("A random walk", walk["seconds"], walk["relayed_hops"])


def crowd() -> None:
    # On too few cores the sites' handshakes come late and are made again, which never ends.
    if os.getloadavg()[0] > len(os.sched_getaffinity(0)):
        raise Skip(f"the machine is too busy for {CROWD} agents")
    names = "Seconds", "Relayed hops", "Open circuits", "The coordinator's peak, MB", "Under 500"
    header(f"{CROWD} relayed sites", *names)
    isolated(partial(crowd_rows, site_files(CROWD, 50, 10)), 0)


def stall() -> None:
    job = (*LOGISTIC, "--sites", ",".join(map(site_name, range(SITES))))
    with certified(site_files(SITES, 200, 10), RELAYED, "reader", "sender") as network:
        calm = statistics.median(fit(network, *job)[0] for _ in range(TURNS))
        before = peak_megabytes(network.coordinator)
        words = sys.executable, BENCH / "slow_reader.py", network.address, network.certs
        with subprocess.Popen([*map(str, words)], stdout=subprocess.PIPE, env=ENVIRONMENT) as mocks:
            try:
                if mocks.stdout is None or mocks.stdout.readline() != b"held up\n":
                    raise RuntimeError("the mock sender was never held up")
                start = time.perf_counter()
                meanwhile = statistics.median(fit(network, *job)[0] for _ in range(TURNS))
                spent = time.perf_counter() - start
                seen = json.loads(mocks.stdout.readline())
            finally:
                mocks.kill()
        growth = peak_megabytes(network.coordinator) - before
    dropped = seen["dropped"] or float("inf")
    header("A site that takes nothing", "Figure", "Target", "")
    row("Sent to it, MB", seen["bytes"] / 1e6, "under 64", verdict(seen["bytes"] < 64e6))
    row("The coordinator's growth, MB", growth, "under 64", verdict(growth < 64))
    row("Other sites' job before, s", calm, "", "")
    row("And meanwhile, s", meanwhile, "does not wait", verdict(spent < 10))
    row("It is dropped after, s", dropped, "30 to 35", verdict(30 <= dropped <= 35))


def unrelayed() -> None:
    setups = DIRECT, Setup(flags=("--no-relay",)), Setup(program=released())
    with contextlib.ExitStack() as stack:
        networks = [stack.enter_context(certified(site_files(10, 2, 10), s)) for s in setups]
        for network in networks:
            seconds_a_hop(network)  # Opens the connections.
        hop = medians(5, *(partial(seconds_a_hop, network) for network in networks))
    times = on_slow_links(site_files(SITES, 200, 10), LOGISTIC, *setups)
    limit = f"At most {NOISE}"
    header("Direct links", "This build", "--no-relay", "Ratio", limit, VERSION, "Ratio", limit)
    row("Hops a second on loopback", 1 / hop[0], 1 / hop[1], "", "", 1 / hop[2], "", "")
    for name, (ours, *others) in (
        ("A hop, µs", [1e6 * seconds for seconds in hop]),
        (f"The first job on {1000 * DELAY:.0f} ms links, s", [each.first for each in times]),
        ("A later job, s", [each.later for each in times]),
    ):
        cells = [(other, ours / other, verdict(ours <= NOISE * other)) for other in others]
        row(name, ours, *cells[0], *cells[1])


PARTS: dict[str, Callable[[], None]] = {
    "detour": detour,
    "stall": stall,
    "unrelayed": unrelayed,
    "crowd": crowd,
}


def relayed() -> None:
    for k, part in enumerate(PARTS.values()):
        if k:
            print()
        try:
            part()
        except Skip as reason:
            print(f"Skipped: {reason}")
