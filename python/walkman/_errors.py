"""Exceptions and warnings, each with the program's own message."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from walkman._result import Result


class Error(Exception):
    """The base of the others. `result` is the job's, if it got as far as having one."""

    __module__ = "walkman"

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class BadInput(Error, ValueError):
    """An argument, a site's data or a site's policy does not fit the job."""

    __module__ = "walkman"


class NotConverged(Error):
    """The job ended in another state than CONVERGED, or has not ended."""

    __module__ = "walkman"
    result: Result


class Unreachable(Error, ConnectionError):
    """The coordinator does not answer, or refuses the certificate."""

    __module__ = "walkman"


class Note(UserWarning):
    """Something about the data or the fit that its user should know."""

    __module__ = "walkman"


def warn(notes: Iterable[str]) -> None:
    """Blames the first caller outside the package."""
    level, frame = 1, inspect.currentframe()
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        level, frame = level + 1, frame.f_back
    for note in dict.fromkeys(notes):
        warnings.warn(note, Note, stacklevel=level)
