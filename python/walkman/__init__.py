"""Fits one model to data held at many sites without moving a row.

    fit = walkman.fit("disease ~ age", {"north": frame, "south": "south.csv"}, model="logistic")
    fit = walkman.connect("hub:7000", certs="certs/operator").fit("disease ~ age", model="logistic")

Every figure is the `walkman` program's, and its flags are keyword arguments here, with _ for -.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from walkman._errors import BadInput, Error, NotConverged, Note, Unreachable
    from walkman._local import describe, fit
    from walkman._network import Network, Status, connect
    from walkman._result import Result, load

    __version__: str

__all__ = [
    "BadInput",
    "Error",
    "Network",
    "NotConverged",
    "Note",
    "Result",
    "Status",
    "Unreachable",
    "connect",
    "describe",
    "fit",
    "load",
]

if not TYPE_CHECKING:
    # Modules load on first use, so that the command line does not wait for pandas and gRPC.
    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("walkman-fit")
        for part in ("_errors", "_result", "_local", "_network") if name in __all__ else ():
            if hasattr(module := import_module(f"walkman.{part}"), name):
                return getattr(module, name)
        raise AttributeError(f"module 'walkman' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
