"""Finds the coordinator's certificate, so that a channel can trust that one alone.

A party is known by the name in its certificate, whatever hosts that lists. gRPC's Python client
cannot be told so: it matches only the hosts, if there are any, and a site's may be the same.
"""

from __future__ import annotations

import ipaddress
import socket
import ssl
from pathlib import Path
from typing import Any, NamedTuple

from walkman._proxy import Proxy

COORDINATOR = "coordinator"
HANDSHAKE_SECONDS = 8


class Pin(NamedTuple):
    certificate: bytes  # As PEM.
    host: str  # One that gRPC finds in it.


def open_socket(address: str) -> socket.socket:
    if not address.startswith("unix:"):
        host, _, port = address.rpartition(":")
        return socket.create_connection((host.strip("[]"), int(port)), HANDSHAKE_SECONDS)
    link = socket.socket(socket.AF_UNIX)
    try:
        link.settimeout(HANDSHAKE_SECONDS)
        link.connect(address.removeprefix("unix://" if address.startswith("unix:///") else "unix:"))
    except OSError:
        link.close()
        raise
    return link


def name_in(fields: dict[str, Any]) -> str:
    """The common name, or else the first DNS name."""
    names = [value for part in fields["subject"] for key, value in part if key == "commonName"]
    names += [value for kind, value in fields.get("subjectAltName", ()) if kind == "DNS"]
    return str(names[0]) if names else ""


def host_in(fields: dict[str, Any]) -> str:
    """What gRPC must be told to expect. It reads the common name only if no host is listed."""
    hosts = dict(reversed(fields.get("subjectAltName", ())))
    if "DNS" in hosts or "IP Address" not in hosts:
        return str(hosts.get("DNS", COORDINATOR))
    address = ipaddress.ip_address(hosts["IP Address"])
    return f"[{address}]" if address.version == 6 else str(address)


def pin_of(address: str, certs: Path, proxy: Proxy | None) -> Pin:
    """Raises OSError unless the coordinator of the folder's CA answers."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # As gRPC does.
    context.set_alpn_protocols(["h2"])
    context.load_verify_locations(certs / "ca.pem")
    context.load_cert_chain(certs / "cert.pem", certs / "key.pem")
    with open_socket(proxy.address if proxy else address) as plain:
        if proxy:
            proxy.open_tunnel(plain, address)
        with context.wrap_socket(plain) as link:
            fields: dict[str, Any] = dict(link.getpeercert() or {})
            encoded = link.getpeercert(binary_form=True)
    if not encoded or name_in(fields) != COORDINATOR:
        raise ConnectionError("it holds another party's certificate")
    return Pin(ssl.DER_cert_to_PEM_cert(encoded).encode(), host_in(fields))
