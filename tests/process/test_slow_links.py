"""Links and resolvers that are slow, but work."""

import contextlib
import math
import os
import queue
import socket
import socketserver
import subprocess
import threading
import time

import numpy as np
import pytest
from harness import HOST, free_address, run, run_json, until
from pooled import LINEAR, check_pooled, write_csv
from relay import endpoint


class SlowLink(socketserver.ThreadingTCPServer):
    """Forwards connections to `target`, holding all bytes for `delay` seconds each way.

    It carries `rate` bytes a second, and takes in any number meanwhile.
    """

    daemon_threads = True

    def __init__(self, target, delay, rate=math.inf):
        self.rate = rate
        self.address, self.target, self.delay, self.connections = free_address(), target, delay, 0
        super().__init__(endpoint(self.address), None)
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, caller, _):
        self.connections += 1
        time.sleep(2 * self.delay)  # TCP's own handshake.
        with (
            contextlib.suppress(OSError),
            socket.create_connection(endpoint(self.target)) as callee,
        ):
            threading.Thread(target=self._carry, args=[callee, caller], daemon=True).start()
            self._carry(caller, callee)

    def _carry(self, source, sink):
        held = queue.Queue()

        def take():
            with contextlib.suppress(OSError):
                while data := source.recv(1 << 12):
                    held.put((time.monotonic() + self.delay, data))
            held.put((0, b""))

        threading.Thread(target=take, daemon=True).start()
        with contextlib.suppress(OSError):
            while (entry := held.get())[1]:
                time.sleep(max(0, entry[0] - time.monotonic()) + len(entry[1]) / self.rate)
                sink.sendall(entry[1])
            sink.shutdown(socket.SHUT_RDWR)


def test_a_large_token_on_a_thin_relayed_line_leaves_room_for_probes(certified, tmp_path):
    net, random = certified, np.random.default_rng(1)
    header = [*(f"x{k}" for k in range(400)), "y"]
    net.start_coordinator(2).await_log("listening")
    with SlowLink(net.address, 0, rate=50e3) as line:
        for name in "east", "west":
            path = write_csv(tmp_path / f"wide-{name}.csv", header, random.random((300, 401)))
            net.start_relayed(name, path, coordinator=line.address)
        net.await_status(lambda status: len(status["agents"]) == 2)
        result = net.fit("--model", "linear", "--target", "y", "--metric", "full", "--l2", 1)
        logs = "".join(agent.log() for agent in net.agents.values())
    assert result["state"] == "CONVERGED" and int(result["bytes"]) > 12 * line.rate
    assert "new epoch" not in logs


def test_a_neighbour_whose_handshake_outlasts_a_probe_is_not_given_up(net, files, tmp_path):
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, "east", "west")
    with SlowLink(free_address(), delay=0.4) as link:
        net.start_coordinator(2)
        east = net.start_agent("east", files["east"])
        net.start_agent("west", files["west"], "--advertise", link.address, address=link.target)
        net.ask("submit", *LINEAR, "--pace", 12_000)

        def back_at_east():
            return int(net.ask_agent("status", "east")["visits"]) > 0

        until(lambda: "new epoch" in east.log() or back_at_east())
        assert "new epoch" not in east.log()
        assert link.connections <= 4  # Two for probes and two for tokens, at the most.


class Resolver(socketserver.UDPServer):
    """Knows every name as this test's loopback address, or else is silent."""

    def __init__(self, host, silent):
        self.silent, self.asked = silent, 0
        super().__init__((host, 53), None)
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, request, caller):
        query, reply_socket = request
        self.asked += 1
        if self.silent:
            return
        question = query[12 : query.index(0, 12) + 5]
        is_ipv4 = question.endswith(b"\0\1\0\1")
        answer = b"\xc0\x0c\0\1\0\1\0\0\0\x3c\0\4" + socket.inet_aton(HOST) if is_ipv4 else b""
        header = query[:2] + b"\x81\x80\0\1\0" + bytes([is_ipv4]) + bytes(4)
        reply_socket.sendto(header + question + answer, caller)


def test_a_silent_first_resolver_only_delays_a_network(net, files, tmp_path):
    if os.geteuid() != 0 or subprocess.run(["unshare", "--mount", "true"]).returncode != 0:
        pytest.skip("a resolver of its own needs the privilege to use port 53 and to mount")
    silent, working = (f"127.{n}.{HOST.split('.', 2)[2]}" for n in (200, 201))
    settings = tmp_path / "resolv.conf"
    settings.write_text(f"nameserver {silent}\nnameserver {working}\noptions timeout:5\n")
    script = 'mount --bind "$0" /etc/resolv.conf && exec "$@"'
    resolving = {"prefix": ("unshare", "--mount", "sh", "-c", script, settings)}

    def by_name(address):
        return f"walkman.test:{endpoint(address)[1]}"

    files = {name: files[name] for name in ("east", "west")}
    with Resolver(silent, True) as first, Resolver(working, False):
        net.start_coordinator(2, "--insecure")
        hub = ("--coordinator", by_name(net.address), "--insecure")
        for name, path in files.items():
            own = free_address()
            flags = ("--name", name, "--data", path, "--listen", own, "--advertise", by_name(own))
            net.spawn("agent", *flags, *hub, **resolving)
        check_pooled(run_json("submit", *hub, *LINEAR, "--wait", **resolving), files)
        assert first.asked > 0
