"""Launch to six digits beside the peers, on loopback and on slow links."""

import contextlib
import dataclasses
import json
import os
import select
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cases
import numpy as np
from harness import ENVIRONMENT, WALKMAN, figure, header, peer_python, row, timed, verdict
from links import isolated
from network import Network
from peers.tuning import Settings, Tuner

CASES = ("heart", "cancer_lasso", "exam")
DELAYS = (0.010, 0.050)  # Each way.
LIMIT = 45  # Seconds, after which a peer is stopped.
REPEAT_UNDER = 4  # Seconds. A slower run is made once, a faster one three times.
PEERS = ("Flower", "DISROPT", "dask-glm")


class Run(NamedTuple):
    seconds: float
    messages: str  # Empty if six digits were not reached.


def walkman_fit(case: cases.Case) -> Run:
    seconds, result = timed(WALKMAN, "fit", *case.sources, *case.job, "--json")
    case.check(result)
    return Run(seconds, f"{result['hops']} hops")


def walkman_by_tcp(case: cases.Case) -> Run:
    start = time.perf_counter()
    with Network(case.files) as network:
        result = network.fit(*case.job)
        seconds = time.perf_counter() - start
    case.check(result)
    return Run(seconds, f"{result['hops']} hops")


def end_session(leader: "subprocess.Popen[bytes]") -> None:
    """Kills a peer with all that it started; MPI's ranks leave its process group."""
    leader.kill()
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(ProcessLookupError):
            if os.getsid(int(entry.name)) == leader.pid:
                os.kill(int(entry.name), signal.SIGKILL)
    leader.wait()


def run_peer(command: list[str], folder: Path) -> Run:
    # One thread for each process's BLAS, as the sites already outnumber the cores.
    environment = ENVIRONMENT | {"OPENBLAS_NUM_THREADS": "1", "TMPDIR": str(folder)}
    with (folder / "log").open("w+") as log:
        start = time.perf_counter()
        peer = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            env=environment,
            start_new_session=True,
        )
        try:
            if peer.stdout is None or not select.select([peer.stdout], [], [], LIMIT)[0]:
                return Run(LIMIT, "")
            line = peer.stdout.readline()
            seconds = time.perf_counter() - start
        finally:
            end_session(peer)
        if not line.startswith(b"{"):
            log.seek(0)
            raise RuntimeError(f"{command[-2]} failed: {line.decode()}{log.read()[-2000:]}")
    rounds = json.loads(line)["rounds"]
    return Run(seconds, f"{rounds} rounds" if rounds else "")


def peer_command(module: str, case: cases.Case, settings: Settings, folder: Path) -> list[str]:
    given = [dataclasses.asdict(case.problem), settings]
    (folder / module).write_text(json.dumps(given, default=np.ndarray.tolist))
    return [str(peer_python()), "-m", f"peers.{module}", str(folder / module)]


def contenders(case: cases.Case, folder: Path) -> dict[str, Callable[[], Run]]:
    def peer(module: str, settings: Settings, *launcher: str) -> Callable[[], Run]:
        command = [*launcher, *peer_command(module, case, settings, folder)]
        return partial(run_peer, command, folder)

    tuner = Tuner(case.problem)
    mpirun = f"""mpirun -n {case.problem.sites} --oversubscribe --allow-run-as-root --bind-to none
        --mca pml ob1 --mca btl tcp,self --mca btl_tcp_if_include lo --mca oob_tcp_if_include lo
        --mca mpi_yield_when_idle 1"""
    tools: dict[str, Callable[[], Run]] = {
        "walkman fit": partial(walkman_fit, case),
        "Walkman over TCP": partial(walkman_by_tcp, case),
        "Flower": peer("flower", tuner.heavy_ball()),
        "dask-glm": peer("dask_admm", tuner.admm(1.8, 1.5, 1)),
        "DISROPT, ADMM": peer("disropt_admm", tuner.admm(1), *mpirun.split()),
    }
    if case.problem.l1 == 0:
        tools["DISROPT, tracking"] = peer("disropt_tracking", tuner.tracking(), *mpirun.split())
    return tools | {"Central Newton": peer("newton", {})}


def median_run(action: Callable[[], Run], delay: float) -> tuple[Run, int]:
    runs = [isolated(action, delay)]
    if runs[0][0].seconds < REPEAT_UNDER:
        runs += [isolated(action, delay) for _ in range(2)]
    return sorted(runs)[len(runs) // 2]


def outcome(run: Run) -> str:
    return figure(run.seconds) if run.messages else f"not in {run.seconds:.0f}"


def on_slow_links(action: Callable[[], Run], arrives: bool) -> list[str]:
    """A tool that is stopped on one link is not tried on a slower."""
    cells = []
    for delay in DELAYS:
        run = median_run(action, delay)[0] if arrives else None
        cells.append(outcome(run) if run else "")
        arrives = bool(run and run.messages)
    return cells


def launch() -> None:
    slow_links = [f"Seconds on {1000 * delay:.0f} ms links" for delay in DELAYS]
    header("Case", "Tool", "Seconds", "Messages", "kB on the wire", *slow_links)
    leads = {}
    for name in CASES:
        with tempfile.TemporaryDirectory() as folder:
            case = cases.load(name, Path(folder))
            seconds = {}
            for tool, action in contenders(case, Path(folder)).items():
                run, sent = median_run(action, 0)
                seconds[tool] = run.seconds if run.messages else LIMIT
                by_ip = tool != "walkman fit"  # It uses Unix sockets.
                slow = on_slow_links(action, bool(run.messages) and by_ip)
                row(name, tool, outcome(run), run.messages, sent / 1e3 if by_ip else "", *slow)
        leads[name] = (
            min(s for tool, s in seconds.items() if tool.startswith(PEERS)) / seconds["walkman fit"]
        )
    print()
    header("Case", "The fastest peer / walkman fit", "At least 20")
    for name, lead in leads.items():
        row(name, lead, verdict(lead >= 20))
