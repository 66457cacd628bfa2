"""Debian's tinyproxy, as a hospital's HTTP CONNECT proxy.

with Tinyproxy(folder, login=("ann", "secret"), ports=[7000]) as proxy:
    run("status", "--proxy", proxy.url, ...)
"""

import subprocess
from pathlib import Path

from harness import PATIENCE, command, free_address, require, until


class Tinyproxy:
    """Listens once it is made, and may be stopped and started again at the same address.

    `login` is a user and a password, of letters, digits and "-._". `ports` are those to which it
    connects; by default any. It drops a connection after `idle` silent seconds. `prefix` is the
    words that run it elsewhere, such as in a network namespace, where `address` must then be.
    """

    def __init__(self, folder, address=None, login=None, ports=(), idle=600, prefix=()):
        require("tinyproxy")
        self.address = address or free_address()
        self.url = f"http://{':'.join(login) + '@' if login else ''}{self.address}"
        host, port = self.address.rsplit(":", 1)
        stem = Path(folder) / f"tinyproxy-{host}-{port}"
        settings, self._log = Path(f"{stem}.conf"), Path(f"{stem}.log")
        lines = [f"Listen {host}", f"Port {port}", f"Timeout {idle}", "MaxClients 500"]
        lines += [f"ConnectPort {allowed}" for allowed in ports]
        lines += [f"BasicAuth {' '.join(login)}"] if login else []
        settings.write_text("\n".join([*lines, "LogLevel Info", ""]))
        self._words = command("-d", "-c", settings, prefix=prefix, binary="tinyproxy")
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        with self._log.open("w") as log:
            self._popen = subprocess.Popen(
                self._words, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        ready = "Accepting connections"
        until(lambda: self._popen.poll() is not None or ready in self.log(), "tinyproxy")
        assert ready in self.log(), self.log()

    def stop(self):
        """Cuts every connection."""
        self._popen.kill()
        self._popen.wait(PATIENCE)

    def log(self):
        """Since it last started. Each request has a line with "CONNECT HOST:PORT"."""
        return self._log.read_text(errors="replace")
