"""A coordinator and agents as separate programs on TCP ports, and what the kernel says of them."""

import ctypes
import os
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from harness import ENVIRONMENT, PATIENCE, WALKMAN, run


def until(condition: Callable[[], object], what: str, rest: float = 0.02) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise RuntimeError(f"gave up waiting for {what}")
        time.sleep(rest)


def cpu_seconds(process: "subprocess.Popen[bytes]") -> float:
    clock = ctypes.c_int()
    ctypes.CDLL(None).clock_getcpuclockid(process.pid, ctypes.byref(clock))
    return time.clock_gettime(clock.value)


def peak_megabytes(process: "subprocess.Popen[bytes]") -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def site_name(k: int) -> str:
    return f"site{k:03}"


class Network:
    """Starts everything without waiting for it, and kills it all on leaving."""

    def __init__(
        self,
        files: list[Path],
        *coordinator_flags: str,
        pinned: bool = False,
        certs: Path | None = None,
        listen: bool = True,
        program: Path = WALKMAN,
    ) -> None:
        """With `pinned`, each agent has one core, and the next agent the next.

        `certs` has a folder for each party. Without `listen`, the agents only dial out.
        """
        self.certs, self.listen, self.program = certs, listen, program
        self.cores = sorted(os.sched_getaffinity(0)) if pinned else []
        self.files = files
        self.flags = coordinator_flags
        self.started: list[subprocess.Popen[bytes]] = []
        self.held: list[socket.socket] = []

    def __enter__(self) -> Self:
        self.address = self._free_address()
        self.addresses = [self._free_address() for _ in self.files]
        flags = *self.flags, *self._identity("coordinator")
        self.coordinator = self._start(
            "coordinator", "--listen", self.address, "--agents", len(self.files), *flags
        )
        port = f":{int(self.address.partition(':')[2]):04X} "
        until(
            lambda: any(
                port in line and " 0A " in line
                for table in Path("/proc/net").glob("tcp*")
                for line in table.read_text().splitlines()
            ),
            "the coordinator",
            0.001,
        )
        self.agents = [self.start_agent(k) for k in range(len(self.files))]
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.started:
            process.kill()
        for process in self.started:
            process.wait()
        for held in self.held:
            held.close()

    def start_agent(self, k: int) -> "subprocess.Popen[bytes]":
        return self._start(
            "agent",
            "--name",
            site_name(k),
            "--data",
            self.files[k],
            "--coordinator",
            self.address,
            *(("--listen", self.addresses[k]) if self.listen else ()),
            *self._identity(site_name(k)),
            launcher=("taskset", "-c", self.cores[k % len(self.cores)]) if self.cores else (),
        )

    def order(self, command: str, *flags: object) -> Any:
        link = "--coordinator", self.address, *self._identity("operator")
        return run(self.program, command, *link, "--json", *flags, allowed=(0, 3))

    def fit(self, *job: object) -> Any:
        return self.order("submit", "--wait", *job)

    def await_agents(self) -> None:
        until(lambda: len(self.order("status")["agents"]) == len(self.files), "the agents")

    def agent_status(self, k: int) -> Any:
        """Empty if the agent does not answer."""
        try:
            return run(WALKMAN, "status", "--agent", self.addresses[k], "--json")
        except RuntimeError:
            return {}

    def _identity(self, name: str) -> tuple[object, ...]:
        return ("--certs", self.certs / name) if self.certs else ()

    def _free_address(self) -> str:
        # Bound but not listening: a server can share the port, and no outgoing call will take it.
        held = socket.socket()
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("127.0.0.1", 0))
        self.held.append(held)
        return f"127.0.0.1:{held.getsockname()[1]}"

    def _start(
        self, *words: object, launcher: tuple[object, ...] = ()
    ) -> "subprocess.Popen[bytes]":
        command = [str(word) for word in (*launcher, self.program, *words)]
        self.started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, env=ENVIRONMENT))
        return self.started[-1]
