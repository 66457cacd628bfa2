"""Two mock sites on a relay: one takes nothing, and the other sends to it, ignoring credit.

Usage: slow_reader.py ADDRESS CERTS. It prints a line once the sender is held up, and then the
figures as JSON. It is a program of its own, as a process that has started gRPC must not fork.
"""

import importlib
import json
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import grpc
from harness import BENCH

LIFE = 1
FRAME = bytes(64 << 10)
MOST_BYTES = 1 << 30  # The sender stops here, should nothing hold it up.
MOST_SECONDS = 60


def load_messages() -> tuple[Any, Any]:
    protos = BENCH.parent / "proto"
    with tempfile.TemporaryDirectory() as folder:
        flags = f"-I{protos}", f"--python_out={folder}"
        subprocess.run(["protoc", *flags, *protos.glob("walkman/v1/*.proto")], check=True)
        sys.path.insert(0, folder)
        return (
            importlib.import_module("walkman.v1.coordinator_pb2").SyncRequest,
            importlib.import_module("walkman.v1.relay_pb2").RelayMessage,
        )


SyncRequest, RelayMessage = load_messages()


def dial(address: str, certs: Path) -> Any:
    files = ((certs / name).read_bytes() for name in ("ca.pem", "key.pem", "cert.pem"))
    options = [("grpc.enable_http_proxy", 0), ("grpc.ssl_target_name_override", "coordinator")]
    return grpc.secure_channel(f"ipv4:{address}", grpc.ssl_channel_credentials(*files), options)


def attach(channel: Any, messages: Iterator[Any]) -> Any:
    method = "/walkman.v1.Relay/Attach"
    stream = channel.stream_stream(method, RelayMessage.SerializeToString, RelayMessage.FromString)
    heard = stream(messages, timeout=MOST_SECONDS)
    next(heard)
    return heard


def silence() -> Iterator[Any]:
    yield RelayMessage(life=LIFE)
    threading.Event().wait()


class Sender:
    def __init__(self, channel: Any) -> None:
        self.sent = 0
        self.closed = threading.Event()
        self.heard = attach(channel, self._flood())
        threading.Thread(target=self._listen, daemon=True).start()

    def _flood(self) -> Iterator[Any]:
        yield RelayMessage()
        yield RelayMessage(frames=[{"circuit": 1, "open": "reader"}])
        while self.sent < MOST_BYTES and not self.closed.is_set():
            yield RelayMessage(frames=[{"circuit": 1, "data": FRAME}])
            self.sent += len(FRAME)
        self.closed.wait()

    def _listen(self) -> None:
        if any(frame.HasField("close") for message in self.heard for frame in message.frames):
            self.closed.set()


def main(address: str, certs: Path) -> None:
    reader = dial(address, certs / "reader")
    member = {"name": "reader", "address": "relay/reader", "life": LIFE}
    joining = SyncRequest(member=member, status={"name": "reader"}).SerializeToString()
    reader.unary_unary("/walkman.v1.Coordinator/Sync")(joining, timeout=MOST_SECONDS)
    unread = attach(reader, silence())
    start = time.monotonic()
    sender = Sender(dial(address, certs / "sender"))
    # What it sends once the reader has gone is thrown away, so only a count that stood counts.
    before, stood = -1, 0
    while not sender.closed.wait(0.5) and time.monotonic() < start + MOST_SECONDS:
        if sender.sent == before:
            if not stood:
                print("held up", flush=True)
            stood = before
        before = sender.sent
    dropped = time.monotonic() - start if sender.closed.is_set() else None
    print(json.dumps({"bytes": stood, "dropped": dropped}), flush=True)
    unread.cancel()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
