"""From keyword arguments to the program's flags, which it alone checks."""

import os
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from walkman._errors import BadInput

COLUMNS = {"by", "cluster", "fold_column", "offset", "split_by", "target", "weights"}
# A comma parts the items of other flags, so theirs are quoted.
UNQUOTED = {"alias", "name", "reference", "rename"}


def spelt(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, np.floating):
        return repr(float(str(value)))  # By way of str, a float32 keeps its own short decimal.
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)


def quoted(value: object) -> str:
    return '"' + spelt(value).replace('"', '""') + '"'


def cell(value: object) -> str:
    """A gap is the empty text."""
    return quoted("" if pd.api.types.is_scalar(value) and pd.isna(value) else value)


def pairs(name: str, mapping: Mapping[object, object]) -> Iterator[str]:
    for key, value in mapping.items():
        if name == "reference":
            yield f"{spelt(key)}={spelt(value)}"
        elif name == "alias" and isinstance(value, Mapping):
            yield from (f"{quoted(key)}:{pair}" for pair in pairs("rename", value))
        elif name == "rename":
            yield f"{cell(key)}={cell(value)}"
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
        elif name in COLUMNS:
            raise BadInput(f"{name}= takes a column's name, not its values")
        elif name == "na_values":
            values = [",".join(map(spelt, value))]
        elif name in UNQUOTED:
            values = [spelt(item) for item in value]
        else:  # A flag for each item, as one argument may not pass 128 KiB.
            values = [quoted(item) for item in value] or [""]
        if any(not text or "\0" in text for text in values):
            raise BadInput(f"{name}= is empty, or holds a zero byte")
        words += [f"{flag}={text}" for text in values]
    return words
