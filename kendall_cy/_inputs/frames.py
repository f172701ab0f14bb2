"""Turns a RawTable, whichever library it came from, into a pandas DataFrame."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from .._messages import printable
from .._runtime.pandas import pd
from .._types import Array
from .raw_table import ColumnSet, RawTable


def distinct_names(table: RawTable) -> pd.Index[str]:
    """Returns the columns' names as distinct, printable text.

    A second "a" becomes "a (2)", and columns without names become "column 0", "column 1", ...
    """
    given = [f"column {i}" for i in range(table.count)] if table.names is None else table.names
    names, seen = [], Counter[str]()
    for name in map(printable, given):
        while seen[name]:
            seen[name] += 1
            name = f"{name} ({seen[name]})"
        seen[name] += 1
        names.append(name)
    return pd.Index(names)


def as_numbers(values: Array, absent: Array | None) -> Array:
    """Returns the values as numbers, with NaN where missing. Dates and durations become days."""
    is_missing = pd.isna(values) if absent is None else pd.isna(values) | absent
    if values.dtype.kind in "mM":
        values = (values - np.zeros((), values.dtype)) / np.timedelta64(1, "D")
    return np.where(is_missing, np.nan, values) if is_missing.any() else values


def sparse_frame(matrix: Any, like: RawTable) -> pd.DataFrame:
    """Wraps a sparse matrix [row, column] in a DataFrame that has the labels of `like`."""
    sparse: Any = pd.DataFrame.sparse
    frame: pd.DataFrame = sparse.from_spmatrix(matrix, like.index, like.names)
    if pd.isna(frame.dtypes.iloc[0].fill_value):  # pandas 3 takes unlisted floats as missing.
        for _, column in frame.items():
            column.array.fill_value = 0
    return frame


def as_frame(table: RawTable) -> pd.DataFrame:
    """Returns the table as a DataFrame.

    Columns keep their types, except that whole numbers and booleans with gaps become floats.
    """
    if table.column_sets[0].is_sparse and len(table.column_sets) == 1:
        return sparse_frame(table.column_sets[0].source.T, table)
    parts = [pd.DataFrame(table.factors, pd.RangeIndex(table.rows))]
    parts += [_as_numbered_frame(part) for part in table.column_sets if not part.factors]
    frame = pd.concat(parts, axis=1)[list(range(table.count))]
    if table.index is not None:
        frame.index = table.index
    return frame if table.names is None else frame.set_axis(table.names, axis=1)


def _as_numbered_frame(part: ColumnSet) -> pd.DataFrame:
    """Returns a set of columns as a DataFrame whose labels are their positions in the table."""
    if part.is_sparse:
        outline = RawTable("X", part.source.shape[1], len(part.positions), pd.Index(part.positions))
        return sparse_frame(part.source.T, outline)
    values, absent = part.read(slice(None))
    if absent is not None:
        values = as_numbers(values, absent)
    return pd.DataFrame(values.T, columns=part.positions)
