"""Sees one site's calls as the coordinator does, inside their TLS, and passes them on."""

import collections
import contextlib
from concurrent import futures

from harness import free_address
from wire import Client, grpc, message_type

RelayMessage = message_type("RelayMessage")


class Wiretap(grpc.GenericRpcHandler):
    """`circuits` has the bytes of each direction of each circuit, and `calls` all the others.

    `misdirect` maps the names to which the site opens circuits to those that they then lead to.
    """

    def __init__(self, net, site, misdirect=None):
        self.address, self.misdirect = free_address(), misdirect or {}
        self.circuits, self.calls = collections.defaultdict(bytes), b""
        self._onward = Client(net.address, "coordinator", net.certs / site).channel
        key, certificate, authority = (
            (net.certs / "coordinator" / name).read_bytes()
            for name in ("key.pem", "cert.pem", "ca.pem")
        )
        self._server = grpc.server(futures.ThreadPoolExecutor(8), [self])
        keys = grpc.ssl_server_credentials([(key, certificate)], authority, True)
        self._server.add_secure_port(self.address, keys)
        self._server.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.stop(0)
        self._onward.close()

    def service(self, details):
        method = details.method
        if method.endswith("/Attach"):
            return grpc.stream_stream_rpc_method_handler(
                lambda sent, _: self._note(
                    self._onward.stream_stream(method)(self._note(sent, "up"), wait_for_ready=True),
                    "down",
                )
            )
        return grpc.unary_unary_rpc_method_handler(lambda sent, _: self._pass_on(method, sent))

    def _pass_on(self, method, request):
        reply = self._onward.unary_unary(method)(request, wait_for_ready=True)
        self.calls += request + reply
        return reply

    def _note(self, stream, direction):
        with contextlib.suppress(grpc.RpcError):
            for message in map(RelayMessage.FromString, stream):
                for frame in message.frames:
                    self.circuits[direction, frame.circuit] += frame.data
                    if direction == "up" and frame.open in self.misdirect:
                        frame.open = self.misdirect[frame.open]
                yield message.SerializeToString()
