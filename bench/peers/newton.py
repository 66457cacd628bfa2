"""Newton's method through a central server, to which each site sends its gradient and Hessian.

With the setting `waits`, it prints a port once its sites are in, and fits when a client calls.
"""

import socket
from multiprocessing.connection import Client, Listener

import numpy as np

from peers.problem import Array, fork_sites, given, report

PROBLEM, SETTINGS = given()
TRIANGLE = np.triu_indices(PROBLEM.size)
DOOR = Listener(("127.0.0.1", 0), backlog=PROBLEM.sites)


def serve(site: int) -> None:
    link = Client(DOOR.address)
    x = np.frombuffer(link.recv_bytes()) if SETTINGS.get("waits") else np.zeros(PROBLEM.size)
    while True:
        sums = [PROBLEM.gradient(site, x), PROBLEM.hessian(site, x)[TRIANGLE]]
        link.send_bytes(np.concatenate(sums).tobytes())
        x = np.frombuffer(link.recv_bytes())


def step(x: Array, gradient: Array, hessian: Array) -> Array:
    """Minimises the quadratic model; with l1, by coordinate descent."""
    if PROBLEM.l1 == 0:
        return x - np.linalg.solve(hessian, gradient)
    x = x.copy()
    for _ in range(200):
        for j in range(PROBLEM.size):
            pull = hessian[j, j] * x[j] - gradient[j]
            limit = PROBLEM.l1 if j > 0 else 0
            new = (pull - max(-limit, min(limit, pull))) / hessian[j, j]
            if new != x[j]:
                gradient = gradient + (new - x[j]) * hessian[j]
                x[j] = new
    return x


def await_client() -> socket.socket:
    door = socket.create_server(("127.0.0.1", 0))
    print(door.getsockname()[1], flush=True)
    client, _ = door.accept()
    client.recv(1)
    return client


def main() -> None:
    fork_sites(PROBLEM, serve)
    links = [DOOR.accept() for _ in range(PROBLEM.sites)]
    x = np.zeros(PROBLEM.size)
    client = await_client() if SETTINGS.get("waits") else None
    for link in links if client else []:
        link.send_bytes(x.tobytes())
    for rounds in range(1, 100):
        sums = np.sum([np.frombuffer(link.recv_bytes()) for link in links], axis=0)
        hessian = np.empty((PROBLEM.size, PROBLEM.size))
        hessian[TRIANGLE] = hessian.T[TRIANGLE] = sums[PROBLEM.size :]
        x = step(x, sums[: PROBLEM.size], hessian)
        if client and PROBLEM.error(x) <= 1:
            client.sendall(f"{rounds}\n".encode())
        PROBLEM.stop_if_solved(x, rounds)
        for link in links:
            link.send_bytes(x.tobytes())
    report(None)


main()
