"""Writes Stata's format 114, with value labels."""

import struct

import numpy as np

DOUBLE, LONG = 255, 253


def fixed(text, size):
    return text.encode().ljust(size, b"\0")


def label_table(name, labels):
    texts = [text.encode() + b"\0" for text in labels.values()]
    starts = np.cumsum([0, *map(len, texts)])
    body = struct.pack(f"<{2 + 2 * len(texts)}i", len(texts), starts[-1], *starts[:-1], *labels)
    body += b"".join(texts)
    return struct.pack("<i", len(body)) + fixed(name, 36) + body


def write_stata(path, columns):
    """A column is an array, or a pair of codes and a dict from each code to its label."""
    labels = {name: cells[1] for name, cells in columns.items() if isinstance(cells, tuple)}
    types, formats, arrays = [], [], []
    for name, cells in columns.items():
        cells = cells[0] if name in labels else cells
        dated = cells.dtype.kind == "M"
        cells = (cells - np.datetime64("1960-01-01")).astype(int) if dated else cells
        types.append(DOUBLE if cells.dtype.kind == "f" else LONG)
        formats.append("%td" if dated else "%9.0g")
        arrays.append(cells.astype("<f8" if types[-1] == DOUBLE else "<i4"))
    head = struct.pack("<4BhI", 114, 2, 1, 0, len(arrays), len(arrays[0])) + bytes(81 + 18)
    parts = [head, bytes(types), *(fixed(name, 33) for name in columns), bytes(2 * len(arrays) + 2)]
    parts += [fixed(text, 49) for text in formats]
    parts += [fixed(name if name in labels else "", 33) for name in columns]
    parts += [bytes(81 * len(arrays) + 5), np.rec.fromarrays(arrays).tobytes()]
    path.write_bytes(b"".join(parts + [label_table(*entry) for entry in labels.items()]))
    return path
