"""Runs the `walkman` program. Whatever it must read is a file in memory, which has no name."""

import json
import os
import signal
import subprocess
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import IO, Any, NamedTuple, Self

from walkman._errors import BadInput, Error
from walkman._launch import PROGRAM

WRONG_USAGE = 2
STOP_SECONDS = 10


class Output(NamedTuple):
    status: int
    text: str
    notes: list[str]
    remarks: list[str]  # The other lines on standard error.

    def error(self) -> Error:
        last = self.remarks[-1] if self.remarks else f"walkman ended with status {self.status}"
        return (BadInput if self.status == WRONG_USAGE else Error)(last.removeprefix("walkman: "))

    def checked(self) -> str:
        if self.status != 0:
            raise self.error()
        return self.text


class Call:
    """One run of the program, and the files that it is given."""

    def __init__(self) -> None:
        self._secrets: dict[str, str] = {}
        self._files = ExitStack()
        self._descriptors: list[int] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def _memory_file(self) -> IO[bytes]:
        return self._files.enter_context(open(os.memfd_create("walkman"), "w+b"))

    def give(self, write: Callable[[IO[bytes]], object]) -> str:
        """The path at which the program finds what `write` writes."""
        file = self._memory_file()
        write(file)
        file.flush()
        self._descriptors.append(file.fileno())
        return f"/proc/self/fd/{file.fileno()}"

    def confide(self, variable: str, value: str) -> None:
        """Gives a setting through the environment, as any user can read a command line."""
        self._secrets[variable] = value

    def run(
        self, words: Sequence[str], watch: Callable[[dict[str, Any]], None] | None = None
    ) -> Output:
        out = self._memory_file()
        notes, remarks = [], []
        # The arguments alone say what to do.
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("WALKMAN_")}
        with subprocess.Popen(
            [PROGRAM, *words],
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            pass_fds=self._descriptors,
            env=inherited | self._secrets,
            # A terminal's Ctrl-C then comes only through here; a second would end it uncleanly.
            start_new_session=True,
        ) as process:
            try:
                for line in process.stderr or ():
                    if watch and line.startswith("{"):
                        watch(json.loads(line))
                    elif line.startswith("note: "):
                        notes.append(line.removeprefix("note: ").rstrip("\n"))
                    else:
                        remarks.append(line.rstrip("\n"))
                process.wait()
            except BaseException:
                stop(process)
                raise
        out.seek(0)
        return Output(process.returncode, out.read().decode(), notes, remarks)


def stop(process: "subprocess.Popen[str]") -> None:
    """Its agents end with it."""
    try:
        process.send_signal(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=STOP_SECONDS)
    finally:
        process.kill()
        process.wait()


def run(*words: str) -> Output:
    with Call() as call:
        return call.run(words)
