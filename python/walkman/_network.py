"""A gRPC client of a running network's coordinator."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import grpc
import pandas as pd
from google.protobuf import json_format
from google.protobuf.message import Message

from walkman._errors import BadInput, Error, Unreachable, warn
from walkman._flags import words_of
from walkman._program import Call, run
from walkman._progress import progress_bar
from walkman._proxy import Proxy, explained
from walkman._result import Result, converged
from walkman._tables import table_of
from walkman._tls import Pin, pin_of
from walkman.v1 import agent_pb2, job_pb2, result_pb2
from walkman.v1 import coordinator_pb2 as messages

SERVICE = "/walkman.v1.Coordinator/"
MAX_MESSAGE_BYTES = 512 << 20
CALL_SECONDS = 300
PROBE_SECONDS = 1
REDIAL_SECONDS = 0.1
BRIEFLY = messages.StatusRequest(without_agents=True)
Code = grpc.StatusCode
LOST = {Code.UNAVAILABLE, Code.DEADLINE_EXCEEDED, Code.CANCELLED}
USERS = {Code.INVALID_ARGUMENT, Code.NOT_FOUND, Code.ALREADY_EXISTS, Code.FAILED_PRECONDITION}


@dataclass(frozen=True)
class Status:
    """The newest job, and who is up. `raw` has all that `walkman status --json` prints."""

    state: str
    job: int
    progress: float
    hops: int
    message: str
    agents: pd.DataFrame = field(repr=False)
    raw: dict[str, Any] = field(repr=False)

    @property
    def links(self) -> pd.DataFrame:
        """Each link that an agent has tried: DIRECT, RELAYED or DOWN, with its cause."""
        pairs = [(agent["name"], link) for agent in self.raw["agents"] for link in agent["links"]]
        table = table_of([link for _, link in pairs], agent_pb2.LinkStatus.DESCRIPTOR)
        return table.assign(**{"from": [name for name, _ in pairs]}).set_index(["from", "to"])

    @property
    def refusals(self) -> pd.DataFrame:
        """Those whom the coordinator has turned away, and not admitted since."""
        return table_of(self.raw["refusals"], messages.Refusal.DESCRIPTOR)


def as_json(message: Message) -> dict[str, Any]:
    fields: dict[str, Any] = json_format.MessageToDict(
        message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True
    )
    return fields


def dial(address: str, proxy: Proxy | None, tls: tuple[Path, Pin] | None = None) -> grpc.Channel:
    # Without the scheme, a host with the name of another scheme would be taken for that.
    first = proxy.address if proxy else address
    target = address if address.startswith("unix:") else f"dns:///{first}"
    options: list[tuple[str, int | str]] = [
        ("grpc.enable_http_proxy", 0),
        ("grpc.service_config_disable_resolution", 1),
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        *(proxy.channel_options(address) if proxy else ()),
    ]
    if tls is None:
        return grpc.insecure_channel(target, [*options, ("grpc.default_authority", "walkman")])
    certs, pin = tls
    key, chain = ((certs / f"{name}.pem").read_bytes() for name in ("key", "cert"))
    options.append(("grpc.ssl_target_name_override", pin.host))
    credentials = grpc.ssl_channel_credentials(pin.certificate, key, chain)
    return grpc.secure_channel(target, credentials, options)


def check_link(
    address: str, proxy: Proxy | None, certs: Path | None, insecure: bool, timeout: float
) -> list[str]:
    """The program's own checks of the address and the certificates, which include revocation.

    Returns its warnings.
    """
    link = {"coordinator": address, "certs": certs, "insecure": insecure or None}
    with Call() as call:
        if proxy:
            call.confide("WALKMAN_PROXY", proxy.url())
        output = call.run(["status", "--json", *words_of(link | {"connect_timeout": timeout})])
    if output.status != 0:
        error = output.error()
        raise error if isinstance(error, BadInput) else Unreachable(str(error))
    return [remark for remark in output.remarks if remark.startswith("warning")]


def connect_with_certificates(
    address: str, proxy: Proxy | None, certs: Path, timeout: float
) -> Network:
    try:
        pin = pin_of(address, certs, proxy)
    except OSError as error:
        raise Unreachable(f"cannot reach the coordinator at {address}: {error}") from None

    def read_own() -> list[bytes]:
        return [(certs / name).read_bytes() for name in ("key.pem", "cert.pem")]

    own = read_own()

    def redial() -> grpc.Channel | None:
        """A new channel, if either end's certificate has been renewed."""
        nonlocal pin, own
        try:
            shown, held = pin_of(address, certs, proxy), read_own()
        except OSError:
            return None
        if (shown, held) == (pin, own):
            return None
        check_link(address, proxy, certs, False, 0)
        pin, own = shown, held
        return dial(address, proxy, (certs, pin))

    return Network(address, dial(address, proxy, (certs, pin)), timeout, redial)


class Network:
    """A connection to a coordinator, made by `connect`."""

    __module__ = "walkman"

    def __init__(
        self,
        address: str,
        channel: grpc.Channel,
        patience: float,
        redial: Callable[[], grpc.Channel | None] = lambda: None,
    ) -> None:
        self.address = address
        self._channel = channel
        self._patience = patience
        self._redial = redial

    def __repr__(self) -> str:
        return f"<walkman.Network at {self.address}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    def fit(self, formula: str | None = None, *, progress: bool = True, **flags: object) -> Result:
        """Submits a job and waits for it. Raises unless it converges. Ctrl-C cancels it."""
        job = self.submit(formula, **flags)
        try:
            return self.result(job, progress=progress)
        except KeyboardInterrupt:
            try:
                self.cancel(job)
            except Unreachable as error:
                warn([f"job {job} is not cancelled: {error}"])
            except BadInput:
                pass  # It has ended.
            raise

    def describe(
        self, formula: str | None = None, *, progress: bool = True, **flags: object
    ) -> Result:
        """Table 1, as `walkman.describe` makes it."""
        return self.fit(formula, progress=progress, model="describe", **flags)

    def submit(self, formula: str | None = None, **flags: object) -> int:
        """Starts a job, and returns its number at once."""
        checked = run("job", *words_of({"formula": formula, **flags})).checked()
        request = messages.SubmitRequest(job=json_format.Parse(checked, job_pb2.Job()))
        return int(messages.SubmitReply.FromString(self._call("Submit", request)).job)

    def status(self) -> Status:
        reply = self._call("GetStatus", messages.StatusRequest())
        raw = as_json(messages.NetworkStatus.FromString(reply))
        agents = table_of(raw["agents"], messages.MemberStatus.DESCRIPTOR).set_index("name")
        return Status(
            raw["state"],
            int(raw["job"]),
            raw["progress"],
            int(raw["hops"]),
            raw["message"],
            agents,
            raw,
        )

    def result(self, job: int | None = None, *, wait: bool = True, progress: bool = True) -> Result:
        """Of that job, or the newest. Raises unless it converged. Ctrl-C leaves the job running."""
        job = job or messages.NetworkStatus.FromString(self._call("GetStatus", BRIEFLY)).job
        if job == 0:
            raise BadInput("no job has been submitted")
        if wait:
            self._await(job, progress)
        reply = self._call("GetResult", messages.ResultRequest(job=job))
        return converged(Result(as_json(result_pb2.Result.FromString(reply))))

    def cancel(self, job: int | None = None) -> int:
        """Ends that job, or the newest, and returns its number."""
        reply = self._call("Cancel", messages.CancelRequest(job=job or 0))
        return int(messages.CancelReply.FromString(reply).job)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            if error.code() in LOST:
                why = explained(str(error.details()))
                raise Unreachable(
                    f"cannot reach the coordinator at {self.address}: {why}"
                ) from None
            raise (BadInput if error.code() in USERS else Error)(str(error.details())) from None

    def _call(self, method: str, request: Message) -> bytes:
        self._await_connection()
        with self._explained():
            reply: bytes = self._method(method)(request.SerializeToString(), timeout=CALL_SECONDS)
        return reply

    def _await_connection(self) -> None:
        """Gives up in silence, so that the next call can say why there is none."""
        deadline = time.monotonic() + self._patience
        while True:
            seconds = max(deadline - time.monotonic(), PROBE_SECONDS)
            try:
                self._method("GetStatus")(BRIEFLY.SerializeToString(), timeout=seconds)
                return
            except grpc.RpcError as error:
                if error.code() == Code.PERMISSION_DENIED:  # Revoked, and perhaps replaced.
                    self._follow_renewal()
                if error.code() != Code.UNAVAILABLE:
                    return
            self._follow_renewal()
            if time.monotonic() >= deadline:
                return
            time.sleep(REDIAL_SECONDS)

    def _follow_renewal(self) -> None:
        if channel := self._redial():
            self._channel, stale = channel, self._channel
            stale.close()

    def _method(self, name: str) -> grpc.UnaryUnaryMultiCallable[bytes, bytes]:
        return self._channel.unary_unary(SERVICE + name)

    def _await(self, job: int, progress: bool) -> None:
        """Waits out a restart of the coordinator, as the job itself does."""
        with progress_bar(progress) as show:
            while True:
                watch: grpc.UnaryStreamMultiCallable[bytes, bytes] = self._channel.unary_stream(
                    SERVICE + "Watch"
                )
                stream = watch(BRIEFLY.SerializeToString(), timeout=CALL_SECONDS)
                try:
                    with self._explained():
                        for reply in stream:
                            status = messages.NetworkStatus.FromString(reply)
                            if status.job != job or status.state > result_pb2.RUNNING:
                                return
                            if not status.model:  # It is not the caller's to read.
                                return
                            show(as_json(status))
                except Unreachable:
                    show({"progress": 0, "message": f"waiting for {self.address}"})
                    with suppress(Unreachable):
                        self._follow_renewal()
                finally:
                    stream.cancel()
                time.sleep(REDIAL_SECONDS)


def connect(
    address: str,
    *,
    certs: str | os.PathLike[str] | None = None,
    insecure: bool = False,
    timeout: float = 10,
    proxy: str | None = None,
) -> Network:
    """Connects to the coordinator at HOST:PORT or unix:PATH, waiting `timeout` seconds for it.

    With `certs`, the operator's or an analyst's folder, the link is mutual TLS. Without, the
    address must be on this machine, unless `insecure` allows plaintext.

    `proxy` is an HTTP CONNECT proxy, as http://[USER:PASSWORD@]HOST:PORT. The environment's proxy
    variables are ignored.
    """
    via = None if proxy is None else Proxy.parse(proxy)
    del proxy  # Some tracebacks show each frame's variables.
    if via and address.startswith("unix:"):
        raise BadInput("proxy= cannot lead to a Unix socket")
    folder = None if certs is None else Path(certs).expanduser()
    warn(check_link(address, via, folder, insecure, timeout))
    if folder is None:
        return Network(address, dial(address, via), timeout)
    return connect_with_certificates(address, via, folder, timeout)
