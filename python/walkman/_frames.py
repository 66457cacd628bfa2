"""Data frames as the program reads them. table/frame.cc describes the format."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterable
from enum import IntEnum
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from walkman._errors import BadInput
from walkman._flags import spelt
from walkman._program import Call

Rows: TypeAlias = "pd.DataFrame | str | os.PathLike[str]"
Ranks: TypeAlias = dict[str, dict[str, int]]  # Of each level, by column.

NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
TEXTS = {"string", "boolean", "categorical", "period", "interval"}
DATES = {"datetime64", "datetime", "date", "time"}
NUMERAL = re.compile(r" *[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)? *")


class Storage(IntEnum):
    DOUBLES = 0
    PLACES = 1
    FLOATS = 2
    DIGITS = 3


DTYPES = {Storage.DOUBLES: "<f8", Storage.FLOATS: "<f4"}


class Cells(NamedTuple):
    values: npt.NDArray[Any]  # Numbers, or places among the texts.
    storage: Storage = Storage.DOUBLES
    texts: list[str] = []
    doubt: str = ""  # It stops only a job that uses the column.


def doubtful(column: pd.Series[Any], why: str) -> Cells:
    return Cells(np.zeros(len(column)), doubt=why)


def level_name(value: object) -> str:
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    text = spelt(value)
    return text.removesuffix(" 00:00:00") if isinstance(value, pd.Timestamp) else text


def as_categorical(column: pd.Series[Any]) -> pd.Series[Any]:
    """An Arrow dictionary column as pandas's own kind, and any other as it is."""
    arrow = getattr(column.dtype, "pyarrow_dtype", None)
    if not hasattr(arrow, "index_type"):
        return column
    cells: Any = column.array
    categorical: pd.Series[Any] = cells.__arrow_array__().to_pandas()
    if categorical.cat.ordered:
        return categorical
    # These are in the order in which the file happened to have them.
    return categorical.cat.reorder_categories(categorical.cat.categories.sort_values())


def floats_of(column: pd.Series[Any]) -> Cells:
    """A narrow float stands for its shortest decimal, as 5.7 for 5.69999981."""
    stored = getattr(column.dtype, "numpy_dtype", getattr(column.dtype, "subtype", column.dtype))
    if stored == np.float32:
        return Cells(column.to_numpy(dtype=np.float32, na_value=np.nan), Storage.FLOATS)
    if stored == np.float16:
        values, places = np.unique(
            column.to_numpy(np.float16, na_value=np.nan), return_inverse=True
        )
        return Cells(values.astype(str).astype(float)[places])
    if column.dtype == object:
        column = column.map(
            lambda cell: float(spelt(cell)) if isinstance(cell, np.floating) else cell
        )
    return Cells(column.to_numpy(dtype=float, na_value=np.nan))


def numbers_of(column: pd.Series[Any], kind: str) -> Cells:
    cells = floats_of(column)
    if kind == "floating" or not (np.abs(cells.values) >= 2**53).any():
        return cells
    places, values = pd.factorize(column)
    return Cells(places, Storage.DIGITS, [level_name(value) for value in values])


def cells_of(column: pd.Series[Any]) -> Cells:
    if column.isna().all():
        return Cells(np.full(len(column), np.nan))
    kind = pd.api.types.infer_dtype(column.dropna() if column.dtype == object else column)
    if kind in NUMBERS:
        return numbers_of(column, kind)
    if kind in ("timedelta64", "timedelta"):
        return floats_of(pd.to_timedelta(column) / pd.Timedelta(days=1))
    if kind not in TEXTS | DATES:
        return doubtful(column, f"its values are {kind}; make them all numbers or all text")
    places, values = pd.factorize(column)
    return Cells(places, Storage.PLACES, names_of(values))


def names_of(values: Any) -> list[str]:
    """Iterating over an index would widen its narrow floats."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(values.dtype.categories.dtype)
    return [
        level_name(value) for value in (values.to_numpy() if values.dtype.kind == "f" else values)
    ]


def is_sorted_anyway(categories: pd.Index[Any]) -> bool:
    """Whether the program would keep this order, whichever of them have rows.

    It sorts by value if all are numbers, else by bytes, and compares without letter case.
    """
    names = names_of(categories)
    numbers = [float(name) for name in names if NUMERAL.fullmatch(name)]
    by_spelling = names == sorted(names) == sorted(names, key=str.casefold)
    return numbers == sorted(numbers) and (len(numbers) == len(names) or by_spelling)


def ranks_of(frames: Iterable[pd.DataFrame]) -> Ranks:
    """One order for each column's categories, over all frames. The longest list comes first."""
    lists: dict[str, list[pd.Index[Any]]] = {}
    for frame in frames:
        for name, column in frame.items():
            if isinstance(dtype := as_categorical(column).dtype, pd.CategoricalDtype):
                lists.setdefault(str(name), []).append(dtype.categories)
    ranks: Ranks = {}
    for name, each in lists.items():
        if not all(map(is_sorted_anyway, each)):
            order = ranks[name] = {}
            for categories in sorted(each, key=len, reverse=True):
                for level in names_of(categories):
                    order.setdefault(level, len(order))
    return ranks


def counted(text: str) -> bytes:
    encoded = text.encode(errors="backslashreplace")
    return struct.pack("<I", len(encoded)) + encoded


def write(frame: pd.DataFrame, title: str, ranks: Ranks, file: IO[bytes]) -> None:
    file.write(b"walkman-frame 2\n" + counted(title) + struct.pack("<II", *frame.shape))
    for name, column in frame.items():
        values, storage, texts, doubt = cells_of(as_categorical(column))
        order = ranks.get(str(name), {})
        file.write(counted(str(name)) + counted(doubt) + struct.pack("<I", len(texts)))
        file.writelines(
            counted(text) + struct.pack("<i", order.get(text, len(order)) if order else -1)
            for text in texts
        )
        file.write(struct.pack("<I", storage))
        file.write(np.ascontiguousarray(values, DTYPES.get(storage, "<i4")).data)


def path_of(rows: Rows, title: str, ranks: Ranks, call: Call) -> str:
    """Where the program finds the rows."""
    if isinstance(rows, pd.DataFrame):
        frame = rows
        return call.give(lambda file: write(frame, title, ranks, file))
    if not isinstance(rows, str | os.PathLike):
        raise BadInput(f"{title} must be a pandas DataFrame or a path, not {type(rows).__name__}")
    path = os.path.expanduser(rows)
    return os.path.join(".", path) if path.startswith("-") else path
