"""Some rows or columns of a table of original values, and two such tables side by side."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._runtime.pandas import pd
from .._types import Array, Labels
from .raw_table import ColumnSet, RawTable


def _subset(part: ColumnSet, positions: Array, columns: Any, rows: Any) -> ColumnSet:
    """Takes some columns and rows of a set.

    `columns` and `rows` index the set's own values. `positions` says where the columns that are
    taken will stand in their table.
    """
    if part.factors:
        places = np.arange(len(part.positions))[columns].tolist()
        return ColumnSet.of_factors(positions, [part.factors[place][rows] for place in places])
    if part.is_sparse:
        return ColumnSet(positions, part.dtype, part.by_columns()[columns][:, rows])
    values, absent = part.read(slice(None))
    if absent is not None:
        values = np.ma.MaskedArray(values, absent)
    return ColumnSet(positions, part.dtype, values[columns][:, rows])


def labels_of(table: RawTable) -> Labels:
    """Returns the names of the columns or, if they have none, their positions."""
    return pd.RangeIndex(table.count) if table.names is None else table.names


def with_rows(table: RawTable, rows: Array) -> RawTable:
    parts = [_subset(part, part.positions, slice(None), rows) for part in table.column_sets]
    index = None if table.index is None else table.index[rows]
    return replace(table, rows=len(rows), index=index, column_sets=parts)


def without_columns(table: RawTable, is_dropped: Array) -> list[ColumnSet]:
    """Returns the column sets less the columns in the mask. The others keep their positions."""
    parts = []
    for part in table.column_sets:
        kept = np.flatnonzero(~is_dropped[part.positions])
        if 0 < len(kept) < len(part.positions):
            parts.append(_subset(part, part.positions[kept], kept, slice(None)))
        elif len(kept):
            parts.append(part)
    return parts


def with_columns(table: RawTable, is_kept: Array) -> RawTable:
    """Keeps the columns in the mask. Columns without names are named by their old positions."""
    new_positions = np.cumsum(is_kept) - 1
    kept = without_columns(table, ~is_kept)
    parts = [replace(part, positions=new_positions[part.positions]) for part in kept]
    names = labels_of(table)[is_kept]
    return replace(table, count=len(names), names=names, captions=None, column_sets=parts)


def side_by_side(left: RawTable, right: RawTable) -> RawTable:
    """Appends the columns of `right` to those of `left`. Both must have the same rows."""
    moved = [replace(part, positions=part.positions + left.count) for part in right.column_sets]
    return replace(
        left,
        count=left.count + right.count,
        names=labels_of(left).append(labels_of(right)),
        is_vector=False,
        captions=None,
        column_sets=[*left.column_sets, *moved],
    )
