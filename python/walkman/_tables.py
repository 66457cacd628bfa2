"""From the JSON of repeated messages to data frames."""

from typing import Any

import pandas as pd
from google.protobuf.descriptor import FieldDescriptor as Field

TYPES = {
    Field.CPPTYPE_DOUBLE: float,
    Field.CPPTYPE_UINT32: int,
    Field.CPPTYPE_UINT64: int,  # JSON has these as text.
}


def table_of(entries: list[dict[str, Any]], message: Any) -> pd.DataFrame:
    """A column for each field of the `message` descriptor; an optional one, if any entry has it.

    A nested message's fields stand beside the others, after its own name if theirs is taken.
    Lists are left out.
    """
    columns: dict[str, Any] = {}
    for field in message.fields:
        cells = [entry.get(field.name) for entry in entries]
        if field.has_presence and all(cell is None for cell in cells):
            continue
        if field.has_presence and field.message_type:
            nested = table_of([cell or {} for cell in cells], field.message_type)
            for name in nested:
                taken = name in message.fields_by_name or name in columns
                columns[f"{field.name}_{name}" if taken else str(name)] = nested[name]
        elif field.message_type or field.default_value == []:
            continue
        elif convert := TYPES.get(field.cpp_type):
            columns[field.name] = [
                float("nan") if cell is None else convert(cell) for cell in cells
            ]
        else:
            columns[field.name] = [field.default_value if cell is None else cell for cell in cells]
    return pd.DataFrame(columns)
