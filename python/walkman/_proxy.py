"""An HTTP CONNECT proxy, by the rules of the program's --proxy. No text here shows its password."""

from __future__ import annotations

import base64
import http.client
import re
import socket
from dataclasses import dataclass, field
from urllib.parse import quote_from_bytes, unquote_to_bytes

from walkman._errors import BadInput

# The login ends at the last @, since people paste passwords without escaping them.
URL = re.compile(
    r"http://(?:(?P<login>.*)@)?(?P<address>(?:[\w.-]+|\[[\da-f:.]+\]):(?P<port>\d{1,5}))/?",
    re.ASCII | re.IGNORECASE | re.DOTALL,
)
REFUSAL = re.compile(r"HTTP proxy returned response code (\d{3})")  # gRPC's words.


@dataclass(frozen=True)
class Proxy:
    address: str  # HOST:PORT
    login: bytes = field(repr=False)  # USER:PASSWORD, or empty.

    @staticmethod
    def parse(url: str) -> Proxy:
        parts = URL.fullmatch(url) if isinstance(url, str) else None
        if not parts or not 0 < int(parts["port"]) < 1 << 16:
            raise BadInput("proxy= takes http://[USER:PASSWORD@]HOST:PORT")
        if parts["login"] is None:
            return Proxy(parts["address"], b"")
        login = unquote_to_bytes(parts["login"].encode(errors="surrogateescape"))
        return Proxy(parts["address"], login if b":" in login else login + b":")

    def url(self) -> str:
        """With the password, for the program."""
        login = quote_from_bytes(self.login, safe=":") + "@" if self.login else ""
        return f"http://{login}{self.address}"

    def channel_options(self, target: str) -> list[tuple[str, str]]:
        """For a channel to the proxy. grpc.http_proxy obeys no_proxy, and spoils some logins."""
        headers = [("grpc.http_connect_headers", ":".join(pair)) for pair in self._headers()]
        return [("grpc.http_connect_server", target), *headers]

    def open_tunnel(self, link: socket.socket, target: str) -> None:
        """On a socket to the proxy. Raises OSError unless that then leads to `target`."""
        headers = (": ".join(pair) for pair in [("Host", target), *self._headers()])
        lines = [f"CONNECT {target} HTTP/1.0", *headers, "", ""]
        link.sendall("\r\n".join(lines).encode())
        # Nothing follows the reply until this side begins TLS, so reading ahead loses nothing.
        with http.client.HTTPResponse(link, method="CONNECT") as reply:
            try:
                reply.begin()
            except http.client.HTTPException:
                raise ConnectionError(f"no HTTP proxy answers at {self.address}") from None
        if reply.status // 100 != 2:
            raise ConnectionError(refusal(reply.status))

    def _headers(self) -> list[tuple[str, str]]:
        encoded = base64.b64encode(self.login).decode()
        return [("Proxy-Authorization", f"Basic {encoded}")] if self.login else []


def refusal(status: int) -> str:
    if status in (401, 407):
        why = "wants a user name and password, or refused those in proxy="
    elif status == 403:
        why = "does not allow that host or port"
    else:
        why = "could not connect to it" if status >= 500 else "refused to connect"
    return f"the proxy {why} (HTTP {status})"


def explained(details: str) -> str:
    """gRPC's account of a failure, or the meaning of a proxy's refusal in it."""
    found = REFUSAL.search(details)
    return refusal(int(found[1])) if found else details
