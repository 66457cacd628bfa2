"""Runs walkman as users do. WALKMAN_BINARY names the program; by default it is build/bin/walkman.

with Network(folder) as net:
    net.start(files)  # A coordinator, and an agent for each name: path.
    result = net.fit("--model", "linear", "--target", "y")
"""

import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("WALKMAN_BINARY", ROOT / "build/bin/walkman")).resolve()
BUILD = BINARY.parents[1]

# Only a failing test waits this long, so it can allow for a loaded machine.
PATIENCE = 90

# A loopback address of this process's own, and ports below those the kernel hands out, so that
# nobody takes the place of a server while it is down.
HOST = "127.{}.{}.{}".format(*(os.getpid() + (1 << 16)).to_bytes(3, "big"))
_ports = itertools.count(21000)


def free_address():
    return f"{HOST}:{next(_ports)}"


def until(condition, what="the condition"):
    """Returns the first true value of `condition()`."""
    deadline, rest = time.monotonic() + PATIENCE, 0.01
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(rest)
        rest = min(1.5 * rest, 0.2)
    return value


def command(*args, prefix=(), binary=None):
    """The words that run walkman, or another `binary`, so that it cannot outlive the tests."""
    guard = ("setpriv", "--pdeathsig", "KILL")
    return [str(word) for word in (*prefix, *guard, binary or BINARY, *args)]


def environment(extra=None):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("WALKMAN_")}
    return inherited | {name: str(value) for name, value in (extra or {}).items()}


def check_no_crash(errors):
    assert not re.search(
        r"Sanitizer|runtime error:|terminate called|assertion failed", errors
    ), errors


def run(*args, status=0, env=None, prefix=(), binary=None, **options):
    """Runs a command to its end, and checks its exit status unless `status` is None."""
    done = subprocess.run(
        command(*args, prefix=prefix, binary=binary),
        capture_output=True,
        errors="replace",
        timeout=PATIENCE,
        env=environment(env),
        **options,
    )
    check_no_crash(done.stderr)
    assert status in (None, done.returncode), f"exit status {done.returncode}: {done.stderr}"
    return done


def run_json(*args, **options):
    return json.loads(run(*args, "--json", **options).stdout)


def require(program):
    if shutil.which(program) is None:
        pytest.skip(f"{program} is not installed")


def shell(*words, status=0, env=None, **options):
    """Runs a program to its end, and checks its exit status unless `status` is None."""
    words = [str(word) for word in words]
    done = subprocess.run(
        words, capture_output=True, errors="replace", timeout=600, env=environment(env), **options
    )
    assert status in (None, done.returncode), f"{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done


def links(status):
    """The state of each link in a status, by its two ends."""
    return {(a["name"], b["to"]): b["state"] for a in status["agents"] for b in a["links"]}


class Process:
    """A command in the background, in a process group of its own."""

    def __init__(self, stem, *args, env=None, prefix=(), address=None, binary=None):
        self.address = address
        self._out, self._err = Path(f"{stem}.out"), Path(f"{stem}.err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.popen = subprocess.Popen(
                command(*args, prefix=prefix, binary=binary),
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                env=environment(env),
                start_new_session=True,
            )
        self.pid = self.popen.pid

    def output(self):
        return self._out.read_text(errors="replace")

    def log(self):
        return self._err.read_text(errors="replace")

    def running(self):
        return self.popen.poll() is None

    def await_log(self, text):
        until(lambda: not self.running() or text in self.log(), repr(text))
        assert text in self.log()

    def wait(self):
        return self.popen.wait(PATIENCE)

    def signal(self, number):
        self.popen.send_signal(number)

    def kill(self):
        self.signal(signal.SIGKILL)
        self.wait()

    def stop(self):
        self.signal(signal.SIGTERM)
        return self.wait()


class Network:
    """A coordinator and agents on TCP ports. Leaving it stops them and checks their logs.

    With `certs`, a folder made by `walkman certs`, every party uses its own certificate.
    """

    def __init__(self, folder, certs=None):
        self.folder = Path(folder)
        self.certs = certs
        self.address = free_address()  # The coordinator's.
        self.coordinator = None
        self.agents = {}
        self._processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            for process in self._processes:
                process.signal(signal.SIGCONT)
                process.signal(signal.SIGTERM)
            for process in self._processes:
                process.wait()
        finally:
            for process in self._processes:
                process.kill()
                print(f"--- {process.popen.args}\n{process.log()[-4000:]}")
        for process in self._processes:
            check_no_crash(process.log())

    def spawn(self, *args, **options):
        process = Process(self.folder / f"process-{len(self._processes)}", *args, **options)
        self._processes.append(process)
        return process

    def identity(self, name):
        return ("--certs", Path(self.certs) / name) if self.certs else ()

    def state_dir(self, name):
        return self.folder / "state" / name

    def _server_flags(self, name, state):
        return *self.identity(name), *(("--state-dir", self.state_dir(name)) if state else ())

    def start_coordinator(self, agents, *flags, state=False, **options):
        flags = ("--listen", self.address, *flags, *self._server_flags("coordinator", state))
        self.coordinator = self.spawn(
            "coordinator", "--agents", agents, *flags, address=self.address, **options
        )
        return self.coordinator

    def start_agent(self, name, data, *flags, state=False, address=None, **options):
        """A restarted agent keeps its address unless given another."""
        address = address or (self.agents[name].address if name in self.agents else free_address())
        flags = ("--listen", address, *flags, *self._server_flags(name, state))
        flags = ("--name", name, "--data", data, "--coordinator", self.address, *flags)
        self.agents[name] = self.spawn("agent", *flags, address=address, **options)
        return self.agents[name]

    def start_relayed(self, name, data, *flags, state=False, coordinator=None, **options):
        """An agent that listens on no port."""
        flags = (*flags, *self._server_flags(name, state))
        flags = (
            "--name",
            name,
            "--data",
            data,
            "--coordinator",
            coordinator or self.address,
            *flags,
        )
        self.agents[name] = self.spawn("agent", *flags, **options)
        return self.agents[name]

    def start(self, files, *coordinator_flags, state=False):
        """Starts the whole network, and waits for every agent to register."""
        self.start_coordinator(len(files), *coordinator_flags, state=state).await_log("listening")
        for name, path in files.items():
            self.start_agent(name, path, state=state)
        for name in files:
            self.coordinator.await_log(f"{name} registered")

    def operator_flags(self):
        link = ("--coordinator", self.address, "--connect-timeout", PATIENCE)
        return *link, *self.identity("operator")

    def ask(self, verb, *flags, **options):
        """The JSON answer to one of the operator's commands."""
        return run_json(verb, *self.operator_flags(), *flags, **options)

    def ask_agent(self, verb, name, **options):
        link = ("--agent", self.agents[name].address, "--connect-timeout", PATIENCE)
        return run_json(verb, *link, *self.identity("operator"), **options)

    def fit(self, *job, **options):
        return self.ask("submit", *job, "--wait", **options)

    def result(self, **options):
        return self.ask("result", "--wait", **options)

    def await_status(self, holds, what="a status", **options):
        return until(lambda: (s := self.ask("status", **options)) and holds(s) and s, what)

    def await_agent(self, name, holds, what="an agent's status"):
        return until(lambda: (s := self.ask_agent("status", name)) and holds(s) and s, what)
