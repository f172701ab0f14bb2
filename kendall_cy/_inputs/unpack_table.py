"""Stage 1, unpacking: a table or a vector from any library becomes a RawTable."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._columns.coded import MAX_ROWS
from .._runtime.limits import check_size
from .._runtime.pandas import pd
from .._types import Array, Labels
from ..pairs import CensoredTarget, KendallFrame, KendallVector
from .raw_table import ColumnSet, RawTable, warn_if_misaligned
from .unpack_column import (
    NUMERIC_KINDS,
    UnreadableColumn,
    Vector,
    is_instance,
    is_library_vector,
    read_vector,
)

# Methods by which an object that we cannot read becomes one that we can.
CONVERSIONS = (
    "collect",
    "to_table",
    "read_all",
    "to_pandas",
    "to_dataframe",
    "to_memory",
    "tocsc",
    "to_numpy",
)


def read_table(value: Any, role: str) -> RawTable:
    """Unpacks a table or a vector of any supported library. Messages will call it `role`."""
    table = _read(value, role)
    if table.column_sets and table.rows > MAX_ROWS:
        raise ValueError(f"{role} has {table.rows:,} rows; the most is {MAX_ROWS:,}. Use a sample.")
    return table


def _read(value: Any, role: str) -> RawTable:
    if isinstance(value, RawTable):
        return replace(value, role=role)
    if isinstance(value, KendallFrame | KendallVector):
        return RawTable.of_lazy(role, value._coded, isinstance(value, KendallVector), value._index)
    if isinstance(value, pd.DataFrame):
        return _from_frame(value, role)
    if isinstance(value, pd.Series):
        return _from_vector(value, role)
    if is_sparse(value):  # A DOK matrix is a Mapping too.
        return _from_sparse(value, role)
    if isinstance(value, Mapping):
        return _from_mapping(value, role)
    if isinstance(value, CensoredTarget):
        raise TypeError(
            f"{role} holds censored times, which can only be the target of a score or a selection."
        )
    if is_annotated(value):
        return _from_annotated(value, role)
    if is_instance(value, "polars", "DataFrame"):
        return _from_columns(value.get_columns(), pd.Index(value.columns), role)
    if is_instance(value, "pyarrow", "Table", "RecordBatch"):
        return _from_columns(value.columns, pd.Index(value.column_names), role)
    if is_library_vector(value):
        return _from_vector(value, role)
    return _from_array(_as_array(value, role), role)


def is_sparse(value: object) -> bool:
    return is_instance(value, "scipy.sparse", "spmatrix", "sparray")


def is_annotated(value: object) -> bool:
    """Says whether `value` is an AnnData, or the `.raw` of one."""
    return is_instance(value, "anndata", "AnnData", "Raw")


def layer_names(adata: Any) -> list[str]:
    """Lists an AnnData's layers, without X, which newer versions of anndata list under None."""
    return [name for name in adata.layers if name is not None]


def check_in_memory(matrix: object, role: str) -> None:
    """Refuses a matrix of an AnnData that is absent, on disk or held by Dask."""
    if matrix is None:
        raise TypeError(f"{role} is an AnnData without .X. Use one of its layers.")
    if not isinstance(matrix, np.ndarray) and not is_sparse(matrix):
        raise TypeError(
            f"{role} is an AnnData whose values are not in memory. Pass {role}.to_memory(), or "
            "use kendall_cy.dask, which reads a Dask-backed one in chunks."
        )


def _from_annotated(data: Any, role: str) -> RawTable:
    check_in_memory(data.X, role)
    return replace(_read(data.X, role), names=data.var_names, index=data.obs_names)


def _refusal(value: object, role: str, description: str, cause: str = "") -> TypeError:
    """Makes the error for a value that is no table, with a method that would convert it, if any."""
    method = next((name for name in CONVERSIONS if hasattr(type(value), name)), None)
    usual = "Pass a table, a dict of columns, or an array of one or two dimensions."
    advice = f"Convert it first, as with .{method}()." if method else usual
    return TypeError(
        f"{role} must be a data.frame or a vector, and it has {description}{cause}. {advice}"
    )


def _as_array(value: Any, role: str) -> Array:
    """Converts an array-like or a sequence to a NumPy array of one or two dimensions."""
    kind = f"type {type(value).__name__}"
    if isinstance(value, np.ma.MaskedArray):
        array: Array = value
    elif hasattr(type(value), "__dask_graph__") and value.__dask_graph__() is not None:
        raise TypeError(f"{role} is a Dask collection. Use kendall_cy.dask, or call .compute().")
    elif hasattr(value, "__array__"):
        try:
            array = np.asarray(value)
        except (RuntimeError, TypeError, ValueError) as error:
            raise _refusal(value, role, kind, f" ({error})") from None
    elif isinstance(value, Sequence) and not isinstance(value, str | bytes):
        if len(value) and isinstance(value[0], KendallVector | KendallFrame):
            raise TypeError(f"{role} is a list of Kendall values. Put them in a dict, by name.")
        # Left to itself, NumPy would turn [1, "a"] into text and large integers into floats.
        array = np.array(value, object)
    else:
        array = np.empty(())
    if array.ndim not in (1, 2):
        raise _refusal(value, role, f"{array.ndim} dimensions" if array.ndim else kind)
    return array


def _from_array(array: Array, role: str) -> RawTable:
    if array.dtype.names and array.ndim == 1:
        return _from_mapping({name: array[name] for name in array.dtype.names}, role)
    columns = array.T if array.ndim == 2 else array[None]
    table = RawTable(role, len(array), len(columns), is_vector=array.ndim == 1)
    if array.dtype.kind in NUMERIC_KINDS:
        table.column_sets.append(ColumnSet(np.arange(table.count), array.dtype, columns))
    else:
        _add_columns(table, enumerate(columns))
    return table


def _from_sparse(matrix: Any, role: str) -> RawTable:
    if matrix.ndim == 1:
        return _from_array(matrix.toarray(), role)
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"Wrong {role} type: {matrix.dtype} values have no order.")
    table = RawTable(role, *matrix.shape)
    if matrix.format != "csc":
        check_size(
            matrix.nnz * (matrix.dtype.itemsize + 4),
            f"Putting the {matrix.nnz:,} entries of {role} in columns",
            "Pass a CSC matrix, or fewer columns.",
        )
    compressed = matrix if matrix.format == "csr" else matrix.tocsc()
    table.column_sets.append(ColumnSet(np.arange(table.count), matrix.dtype, compressed.T))
    return table


@functools.lru_cache(64, typed=True)
def _index_of(name: Hashable) -> Labels:
    """Returns an Index of one name.

    It is cached, since pandas takes longer to make one than a small table takes to score.
    """
    names: Labels = pd.Index([name], tupleize_cols=False)
    return names


def _from_vector(vector: Any, role: str) -> RawTable:
    name = getattr(vector, "name", None)
    names = None if name is None or name == "" else _index_of(name)
    table = RawTable(role, len(vector), 1, names, is_vector=True)
    table.index = vector.index if isinstance(vector, pd.Series) else None
    _add_columns(table, [(0, vector)])
    return table


def _private_blocks(frame: pd.DataFrame) -> list[tuple[Array, Any]]:
    """Reads the blocks from pandas' internals, which may change. `_blocks_of` checks them."""
    return [(block.mgr_locs.as_array, block.values) for block in frame._mgr.blocks]


def _blocks_of(frame: pd.DataFrame) -> list[tuple[Array, Any]]:
    """Returns a frame's blocks of one type, each as its positions and its values [column, row].

    A single column of one of pandas' own types may have just the one axis. pandas' public ways make
    a Series of each column, which takes longer than scoring it. So they serve only if its private
    blocks have gone, or no longer have the shape that is expected here.
    """
    rows, count = frame.shape
    try:
        blocks = _private_blocks(frame)
        shapes = [(len(places), (1, *values.shape)[-2:]) for places, values in blocks]
        if sum(n for n, _ in shapes) == count and all(shape == (n, rows) for n, shape in shapes):
            return blocks
    except (AttributeError, TypeError):
        pass
    blocks = []
    for place, (_, column) in enumerate(frame.items()):
        values = column.to_numpy()[None] if isinstance(column.dtype, np.dtype) else column.array
        blocks.append((np.array([place]), values))
    return blocks


def _from_frame(frame: pd.DataFrame, role: str) -> RawTable:
    table = RawTable(role, *frame.shape, frame.columns, index=frame.index)
    blocks = _blocks_of(frame)
    if blocks and _lists_non_zeros(blocks[0][1].dtype) and len({v.dtype for _, v in blocks}) == 1:
        matrix = frame.sparse.to_coo().tocsc()  # type: ignore[attr-defined]
        return replace(_from_sparse(matrix, role), names=frame.columns, index=frame.index)
    by_type: dict[np.dtype[Any], list[tuple[Array, Array]]] = defaultdict(list)
    others: list[tuple[int, Any]] = []
    for positions, values in blocks:
        if isinstance(values, np.ndarray) and values.dtype.kind in NUMERIC_KINDS:
            by_type[values.dtype].append((positions, values))
        elif values.ndim == 1:
            others.append((positions.item(), values))
        else:
            others += [(position, frame.iloc[:, position]) for position in positions.tolist()]
    for dtype, parts in by_type.items():
        positions, source = parts[0]
        if len(parts) > 1 or (positions[1:] < positions[:-1]).any():
            # A list of views puts the columns in the table's order without copying them.
            columns = dict(pair for part in parts for pair in zip(*part, strict=True))
            positions = np.array(sorted(columns))
            source = [columns[position] for position in positions]  # type: ignore[assignment]
        table.column_sets.append(ColumnSet(positions, dtype, source))
    _add_columns(table, sorted(others, key=lambda pair: pair[0]))
    return table


def _lists_non_zeros(dtype: Any) -> bool:
    """Says whether a pandas type is sparse and numeric, and leaves out zeros."""
    return isinstance(dtype, pd.SparseDtype) and dtype.kind in "iuf" and dtype.fill_value == 0


def _from_mapping(mapping: Mapping[Hashable, Any], role: str) -> RawTable:
    """Unpacks a dict of columns. The first column that has row labels gives the table its own."""
    columns = []
    for name, column in mapping.items():
        if not isinstance(column, KendallVector) and not is_library_vector(column):
            if not isinstance(column, KendallFrame):
                column = _as_array(column, f"Column {name!r} of {role}")
            if len(column.shape) != 1:
                raise TypeError(f"Column {name!r} of {role} is a table. Each must be one vector.")
        columns.append(column)
    table = _from_columns(columns, pd.Index(list(mapping), tupleize_cols=False), role)
    labels = [c.index if isinstance(c, pd.Series) else getattr(c, "_index", None) for c in columns]
    indexes = [index for index in labels if isinstance(index, pd.Index)]
    table.index = indexes[0] if indexes else None
    for index in indexes[1:]:
        warn_if_misaligned(table.index, index, f"The columns of {role}")
    return table


def _from_columns(columns: Sequence[Any], names: Labels, role: str) -> RawTable:
    table = RawTable(role, len(columns[0]) if len(columns) else 0, len(columns), names)
    for position, column in enumerate(columns):
        if len(column) != table.rows:
            raise ValueError(
                f"The arguments imply differing number of rows: {table.describe(position)} has "
                f"{len(column):,} and {table.describe(0)} has {table.rows:,}. Give all columns "
                "the same rows, and transform either all of them or none."
            )
    _add_columns(table, enumerate(columns))
    return table


def _add_columns(table: RawTable, columns: Iterable[tuple[int, Any]]) -> None:
    """Adds (position, column) pairs to the table, in one set for each type."""
    by_type: dict[np.dtype[Any] | None, list[tuple[int, Any]]] = defaultdict(list)
    for position, column in columns:
        if isinstance(column, KendallVector):
            table.lazy.append((np.array([position]), column._coded))
            continue
        vector = column if type(column) is pd.Categorical else _read_column(table, position, column)
        if isinstance(vector, pd.Categorical):
            by_type[None].append((position, vector))
        else:
            dtype = vector.dtype if isinstance(vector, np.ndarray) else np.asarray(vector).dtype
            by_type[dtype].append((position, vector))
    for kind, members in by_type.items():
        positions = np.array([position for position, _ in members])
        vectors = [vector for _, vector in members]
        if kind is None:  # All categorical columns share one set.
            table.column_sets.append(ColumnSet.of_factors(positions, vectors))
        else:
            table.column_sets.append(ColumnSet(positions, kind, vectors))


def _read_column(table: RawTable, position: int, column: Any) -> Vector:
    """Converts one column, and names it in the error if it cannot be read."""
    try:
        return read_vector(column)
    except UnreadableColumn as error:
        place = table.role if table.is_vector else f"{table.role}[,{position + 1}]"
        phrase = "Unsupported input" if table.role == "x" else f"Wrong {place} type"
        raise TypeError(
            f"{phrase}: {table.describe(position)} holds {error}. Each column of the argument "
            "must be of one type: strings, numbers, booleans, dates or categories."
        ) from None
