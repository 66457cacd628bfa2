"""A private network for one run, whose traffic can be counted and delayed whatever sends it."""

import collections
import ctypes
import fcntl
import multiprocessing
import os
import select
import struct
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

from harness import Skip

Result = TypeVar("Result")

CLONE_NEWUSER, CLONE_NEWNET = 0x10000000, 0x40000000
TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x1, 0x1000
FORKING = multiprocessing.get_context("fork")

# Loopback's packets leave by a TUN device, and are local only when they come back in by it.
DETOUR = """link set slow up txqueuelen 100000 mtu {mtu}
route add 127.0.0.0/8 dev slow src 127.0.0.1 table 100
rule add pref 10 iif slow lookup local
rule add pref 20 lookup 100
rule add pref 30 lookup local
rule del pref 0
"""


def isolated(action: Callable[[], Result], delay: float, mtu: int = 1500) -> tuple[Result, int]:
    """Runs `action` where every IP packet takes `delay` seconds; also returns the bytes sent."""
    with ProcessPoolExecutor(1, FORKING) as pool:
        return pool.submit(_inside, action, delay, mtu).result()


def bytes_sent() -> int:
    """So far in this network, with IP headers."""
    devices = Path("/proc/net/dev").read_text().splitlines()[2:]
    return sum(int(device.partition(":")[2].split()[0]) for device in devices)


def _inside(action: Callable[[], Result], delay: float, mtu: int) -> tuple[Result, int]:
    try:
        _unshare()
        _ip("link set lo up\n")
        line = FORKING.Process(target=_hold_back, args=(_detour(mtu), delay)) if delay else None
    except (OSError, subprocess.CalledProcessError) as error:
        raise Skip(f"cannot make a network namespace with a TUN device: {error}") from None
    if line:
        line.start()
    try:
        result = action()
    finally:
        if line:
            line.kill()
    return result, bytes_sent()


def _unshare() -> None:
    user, group = os.geteuid(), os.getegid()
    if ctypes.CDLL(None, use_errno=True).unshare(CLONE_NEWNET | (CLONE_NEWUSER if user else 0)):
        raise OSError(os.strerror(ctypes.get_errno()))
    if user:
        for name, text in (
            ("setgroups", "deny"),
            ("uid_map", f"0 {user} 1"),
            ("gid_map", f"0 {group} 1"),
        ):
            Path("/proc/self", name).write_text(text)


def _ip(commands: str) -> None:
    subprocess.run(["/bin/ip", "-batch", "-"], input=commands, text=True, check=True)


def _detour(mtu: int) -> int:
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", b"slow", IFF_TUN | IFF_NO_PI))
    for setting in "route_localnet", "accept_local":
        Path("/proc/sys/net/ipv4/conf/slow", setting).write_text("1")
    _ip(DETOUR.format(mtu=mtu))
    return device


def _hold_back(device: int, delay: float) -> None:
    flying: collections.deque[tuple[float, bytes]] = collections.deque()
    while True:
        wait = max(0, flying[0][0] - time.monotonic()) if flying else None
        if select.select([device], [], [], wait)[0]:
            flying.append((time.monotonic() + delay, os.read(device, 65536)))
        while flying and flying[0][0] <= time.monotonic():
            os.write(device, flying.popleft()[1])
