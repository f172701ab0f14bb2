"""Stage 3, coding, by praznik's rules: floats are binned, and all else keeps its states."""

import numpy as np

from .._columns.coded import Coded, code_type
from .._columns.ranks import BYTES_PER_RANKED_VALUE, Ranked, dense_ranks
from .._core import binning
from .._runtime.limits import check_size, threads_that_fit
from .._runtime.threads import run_tasks, worthwhile_threads
from .._types import Array
from .operands import check_same_batches
from .raw_table import CHUNK_VALUES, ColumnSet, RawTable

NARROW_SPAN = 16  # Integers this close are their own codes: a few unused levels cost little.
MOST_BINS = 10  # A column of floats is cut into no more bins than this.
# For each unit of time, a number of seconds and the number of ticks that they last.
SECONDS_PER_TICKS = {"D": (86400.0, 1.0), "ms": (1.0, 1e3), "us": (1.0, 1e6), "ns": (1.0, 1e9)}


def code_states(table: RawTable, threads: int) -> Coded:
    """Codes the plain columns, and passes the lazy ones through."""
    if len(table.lazy) > 1:
        check_same_batches([(table.describe(places[0]), lazy) for places, lazy in table.lazy])
    held = table.rows * sum(len(part.positions) for part in table.column_sets)
    check_size(held, f"The codes of {table.role}", "Use fewer columns, or kendall_cy.dask.")
    plain = [(part.positions, _code_set(table, part, threads, held)) for part in table.column_sets]
    return table.assemble([*table.lazy, *plain]).named(table.names)


def _code_set(table: RawTable, part: ColumnSet, threads: int, held: int) -> Coded:
    """Codes one set of columns: whole numbers keep their states, and floats and times are binned.

    `held` is the number of bytes that the codes of the whole table will take.
    """
    are_integers = part.dtype.kind in "biu"
    chunk_values = CHUNK_VALUES * (4 if are_integers else 2)

    def code(columns: slice) -> Coded:
        values, absent = part.read(columns)
        if are_integers:
            return Coded.from_block(*_code_integers(values, absent))
        floats = as_doubles(values, absent)
        binned = Ranked.empty(len(values), table.rows, MOST_BINS)
        if not binning.bin_floats(floats, *binned):
            position = part.positions[columns][np.argmax(np.isinf(floats).any(axis=1))]
            raise ValueError(
                f"Non-finite numeric values are not allowed: {table.describe(position)} has "
                "infinities, which cannot be binned. Replace them, or use kTransform, which "
                "orders them."
            )
        return Coded.from_block(*binned)

    part.by_columns()  # A sparse source is converted here, or else each thread would do it.
    chunks = part.chunks(table.rows, chunk_values)
    if len(chunks) == 1:
        return code(chunks[0])
    scratch = BYTES_PER_RANKED_VALUE * table.rows * chunks[0].stop
    threads = worthwhile_threads(table.rows * len(part.positions), threads)
    return Coded.join(run_tasks(code, chunks, threads_that_fit(threads, held, scratch)))


def as_doubles(values: Array, absent: Array | None) -> Array:
    """Returns C-contiguous float64 values, with NaN where missing. Times become seconds."""
    if values.dtype.kind in "mM":
        # In seconds, so that a value on the edge of a bin falls the same way in any unit.
        unit, count = np.datetime_data(values.dtype)
        seconds, ticks = SECONDS_PER_TICKS.get(unit, (1.0, 1.0))
        in_seconds = values.astype(np.int64) * seconds * count / ticks
        values = np.where(np.isnat(values), np.nan, in_seconds)
    doubles = values.astype(float, order="C", copy=not values.flags.aligned)
    return doubles if absent is None else np.ascontiguousarray(np.where(absent, np.nan, doubles))


def _code_integers(values: Array, absent: Array | None) -> Ranked:
    """Gives equal integers [column, row] equal codes, without sorting if their range is narrow."""
    narrow = None if absent is not None and absent.any() else _as_bytes(values)
    if narrow is not None:
        ranked = Ranked.empty(len(narrow), narrow.shape[1], NARROW_SPAN)
        if binning.code_bytes(narrow, ranked.codes, ranked.levels) <= NARROW_SPAN:
            return ranked
    codes, levels, missing = dense_ranks(values, absent)
    return Ranked(codes.astype(code_type(levels.max()), copy=False), np.maximum(levels, 1), missing)


def _as_bytes(values: Array) -> Array | None:
    """Returns an int8 for each value, equal just where the values are, or None if it cannot."""
    if values.itemsize == 1:
        return values.view(np.int8)
    is_by_rows = len(values) > 1 and abs(values.strides[0]) < abs(values.strides[1])
    # The kernel reads along memory, so a table that is stored by rows is passed transposed.
    lines = values.T if is_by_rows else values
    if lines.dtype != np.int64 or lines.strides[1] != 8 or not lines.flags.aligned:
        lines = lines.astype(np.int64, order="C")
    narrow = np.empty(lines.shape, np.int8)
    if not binning.narrow_integers(lines, narrow):
        return None
    return narrow.T if is_by_rows else narrow
