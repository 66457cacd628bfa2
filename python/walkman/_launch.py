"""The `walkman` command, which becomes the program inside the package."""

import os
import signal
import sys

PROGRAM = os.path.join(os.path.dirname(__file__), "bin", "walkman")


def main() -> None:
    for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores them, and that is inherited.
        signal.signal(number, signal.SIG_DFL)
    os.execv(PROGRAM, ["walkman", *sys.argv[1:]])
