"""From keyword arguments to the program's flags, which it alone checks."""

import os
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from walkman._errors import BadInput

REPEATED = {"alias", "name", "reference", "rename"}  # The items of other lists share one flag.


def spelt(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, np.floating):
        return repr(float(value))
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)


def quoted(value: object) -> str:
    return '"' + spelt(value).replace('"', '""') + '"'


def pairs(name: str, mapping: Mapping[object, object]) -> Iterator[str]:
    for key, value in mapping.items():
        if name == "reference":
            yield f"{spelt(key)}={spelt(value)}"
        elif name == "alias" and isinstance(value, Mapping):
            yield from (f"{quoted(key)}:{pair}" for pair in pairs("rename", value))
        elif name == "rename":
            yield f"{quoted(key)}={quoted('' if value is None else value)}"
        else:
            shape = "a dict of dicts" if name == "alias" else "no dict"
            raise BadInput(f"{name}= takes {shape}")


def words_of(options: Mapping[str, object]) -> list[str]:
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool | np.bool_) and name != "positive":
            words += [flag] if value else [f"{flag}=false"]
            continue
        if isinstance(value, Mapping):
            values = list(pairs(name, value))
        elif isinstance(value, str) or not isinstance(value, Iterable):
            values = [] if value is None else [spelt(value)]
        elif name in REPEATED:
            values = [spelt(item) for item in value]
        else:
            values = [",".join(map(spelt if name == "na_values" else quoted, value))]
        if any(not text or "\0" in text for text in values):
            raise BadInput(f"{name}= is empty, or holds a zero byte")
        words += [f"{flag}={text}" for text in values]
    return words
