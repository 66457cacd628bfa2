"""From submit to answer on running processes, beside Newton's method through a central server."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cases
from harness import ENVIRONMENT, header, peer_python, row, run, verdict
from links import bytes_sent, isolated
from network import Network
from race import CASES, DELAYS, end_session, peer_command

TURNS = 5
SETTLE = 30  # Delays, in which new processes finish opening their links.
AFTERMATH = 0.5  # Seconds after the answer, in which the coordinator gives every site the result.

# Like `walkman submit`, a process that is launched, connects, asks and waits.
CLIENT = """import _socket, sys
link = _socket.socket()
link.connect(("127.0.0.1", int(sys.argv[1])))
link.send(b"?")
print(link.recv(99).decode())"""


class Answer(NamedTuple):
    seconds: float
    kilobytes: float
    kilobytes_after: float
    steps: str


def measure(ask: Callable[[], str], delay: float) -> Answer:
    time.sleep(0.5 + SETTLE * delay)
    before, start = bytes_sent(), time.perf_counter()
    steps = ask()
    seconds = time.perf_counter() - start
    answered = bytes_sent()
    time.sleep(AFTERMATH)
    return Answer(seconds, (answered - before) / 1e3, (bytes_sent() - answered) / 1e3, steps)


def walkman(case: cases.Case, flags: tuple[str, ...], delay: float) -> Answer:
    """The first job of a new network."""

    def ask() -> str:
        result = network.fit(*case.job, *flags)
        case.check(result)
        return f"{result['hops']} hops, {result['depth']} deep"

    with Network(case.files) as network:
        network.await_agents()
        return measure(ask, delay)


def newton(command: list[str], delay: float) -> Answer:
    environment = ENVIRONMENT | {"OPENBLAS_NUM_THREADS": "1"}
    server = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
        start_new_session=True,
    )
    try:
        port = int(server.stdout.readline()) if server.stdout else 0
        return measure(lambda: f"{run(peer_python(), '-S', '-c', CLIENT, port)} rounds", delay)
    finally:
        end_session(server)


def median(answers: list[Answer]) -> Answer:
    return Answer(
        statistics.median(answer.seconds for answer in answers),
        statistics.median(answer.kilobytes for answer in answers),
        statistics.median(answer.kilobytes_after for answer in answers),
        sorted(answers)[len(answers) // 2].steps,
    )


def duel(case: cases.Case, folder: Path, delay: float) -> list[Answer]:
    """Takes them in turn, so that both meet the same noise."""
    command = peer_command("newton", case, {"waits": 1}, folder)
    tools = partial(walkman, case, (), delay), partial(newton, command, delay)
    turns = [[isolated(tool, delay)[0] for tool in tools] for _ in range(TURNS)]
    return [median(list(answers)) for answers in zip(*turns, strict=True)]


def central() -> None:
    header("Case", "Link, ms", "Walkman, s", "Central Newton, s", "Ratio", "At most 2", "Steps")
    sent = []
    for name in CASES:
        with tempfile.TemporaryDirectory() as folder:
            case = cases.load(name, Path(folder))
            for delay in DELAYS:
                ours, theirs = duel(case, Path(folder), delay)
                ratio = ours.seconds / theirs.seconds
                steps = f"{ours.steps}; {theirs.steps}"
                link = round(1000 * delay)
                row(name, link, ours.seconds, theirs.seconds, ratio, verdict(ratio <= 2), steps)
                if delay == DELAYS[0]:
                    walk, _ = isolated(partial(walkman, case, ("--update", "prox"), delay), delay)
                    sent.append((name, ours, theirs.kilobytes, walk))
    print()
    header(
        f"Case, at {1000 * DELAYS[0]:.0f} ms",
        "Walkman, kB",
        "And after the answer",
        "Central Newton, kB",
        "--update prox, kB",
        "Its seconds",
        "Walkman / prox, bytes",
        "At most a third",
    )
    for name, ours, central_sent, walk in sent:
        share = ours.kilobytes / walk.kilobytes
        figures = ours.kilobytes, ours.kilobytes_after, central_sent, walk.kilobytes, walk.seconds
        row(name, *figures, share, verdict(share <= 1 / 3))
