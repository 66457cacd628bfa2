"""Speaks the protocol directly, as another program would."""

import os
import subprocess
from pathlib import Path

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from harness import PATIENCE, ROOT

os.environ.update(GRPC_ENABLE_FORK_SUPPORT="0", GRPC_VERBOSITY="NONE")
import grpc  # noqa: E402

Code = grpc.StatusCode


def _load_protos():
    protos = [*(ROOT / "proto/walkman/v1").glob("*.proto"), "grpc/health/v1/health.proto"]
    flags = [f"-I{ROOT}/proto", "-I/usr/share/grpc-proto", "--include_imports", "-o/dev/stdout"]
    compiled = subprocess.check_output(["protoc", *flags, *protos])
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(compiled).file:
        pool.Add(file)
    return pool


_POOL = _load_protos()
# Debian's protobuf has only the second, and the one that pip installs only the first.
_class_of = (
    getattr(message_factory, "GetMessageClass", None)
    or message_factory.MessageFactory(_POOL).GetPrototype
)


def message_type(name):
    return _class_of(_POOL.FindMessageTypeByName(f"walkman.v1.{name}"))


Token = message_type("Token")


def altered(token, path, value):
    """A copy of the token, further along, with one field replaced."""
    copy = Token.FromString(token.SerializeToString())
    copy.hop += 1000
    *outer, name = path.split(".")
    part = copy
    for step in outer:
        part = getattr(part, step)
    part.ClearField(name)
    if value is not None:
        part.MergeFrom(type(part)(**{name: value}))
    return copy


class Client:
    """Calls the server at `address`: under TLS, the party `peer`, with the folder `certs`."""

    def __init__(self, address, peer=None, certs=None, anonymous=False):
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
        if certs is None:
            self.channel = grpc.insecure_channel(f"ipv4:{address}", options)
            return
        names = ["ca.pem"] if anonymous else ["ca.pem", "key.pem", "cert.pem"]
        keys = grpc.ssl_channel_credentials(*(Path(certs, name).read_bytes() for name in names))
        options.append(("grpc.ssl_target_name_override", peer))
        self.channel = grpc.secure_channel(f"ipv4:{address}", keys, options)

    def call(self, method, request=None, /, **fields):
        """`method` is such as "Agent.Probe". The request is a message, bytes, or its fields."""
        package = "grpc.health.v1" if method.startswith("Health.") else "walkman.v1"
        service, name = f"{package}.{method}".rsplit(".", 1)
        found = _POOL.FindServiceByName(service).methods_by_name[name]
        if request is None:
            request = _class_of(found.input_type)(**fields)
        data = request if isinstance(request, bytes) else request.SerializeToString()
        reply = self.channel.unary_unary(f"/{service}/{name}")(data, timeout=PATIENCE)
        return _class_of(found.output_type).FromString(reply)

    def health(self):
        """The code with which the server answers a health check."""
        try:
            self.call("Health.Check")
        except grpc.RpcError as error:
            return error.code()
        return Code.OK

    def refusal(self, method, request=None, /, **fields):
        """The code and text of a call that must fail."""
        try:
            self.call(method, request, **fields)
        except grpc.RpcError as error:
            return error.code(), error.details()
        raise AssertionError(f"{method} accepted {request or fields}")
