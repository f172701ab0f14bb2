"""Writes out the pairs of lazy columns."""

from functools import partial

import numpy as np

from .._core import transform
from .._runtime.limits import check_size
from .._runtime.machine import default_threads
from .._runtime.threads import run_tasks, spans
from .._types import Array
from .coded import CENSORED_PAIRS, PLAIN, UNTIED_PAIRS, Coded

STATES = ["<", ">", "="]  # In the order of their codes; -1 is missing.
SIGNS = np.array([-1, 1, 0, np.nan])
PAIRS_PER_TASK = 1 << 22


def check_pairs_fit(pairs: int, columns: int, bytes_each: int) -> None:
    check_size(
        pairs * columns * bytes_each,
        f"Writing out {pairs:,} pairs of {columns:,} column(s)",
        "Pass the lazy value itself to the scorers, or index the pairs that you need.",
    )


def write_pairs(lazy: Coded) -> Array:
    """The codes of all the states, as int8 [column, pair]."""
    batches = lazy.row_batches
    check_pairs_fit(lazy.size, lazy.count, 1)
    out = np.empty((lazy.count, lazy.size), np.int8)
    places = np.empty((batches.rows, 3), np.int64)
    places[:, 0] = np.repeat(batches.bounds[:-1], batches.sizes)
    places[:, 1] = np.repeat(batches.sizes, batches.sizes)
    places[:, 2] = batches.pair_starts
    row_spans = spans(batches.rows, PAIRS_PER_TASK // int(batches.sizes.max()))
    tasks = [
        partial(
            transform.write_rows, ranks, places, kind == UNTIED_PAIRS, states, rows.start, rows.stop
        )
        for ranks, kind, states in zip(
            (ranks.astype(np.int32) for ranks in lazy.columns()), lazy.kinds, out, strict=True
        )
        for rows in row_spans
    ]
    run_tasks(lambda task: task(), tasks, default_threads() if lazy.size > 1 << 16 else 1)
    return out


def write_some_pairs(lazy: Coded, pairs: Array) -> Array:
    """As write_pairs, for the pairs at the given places."""
    a, b = lazy.row_batches.locate(pairs)
    out = np.empty((lazy.count, len(pairs)), np.int8)
    for states, ranks, kind in zip(out, lazy.columns(), lazy.kinds, strict=True):
        first, second = ranks[a], ranks[b]
        states[:] = first > second
        states[first == second] = -1 if kind == UNTIED_PAIRS else 2
        states[(first | second) < 0] = -1
        if kind == CENSORED_PAIRS:
            states[(first == second) | (np.minimum(first, second) % 2 == 1)] = -1
    return out


def as_plain(coded: Coded) -> Coded:
    """The same columns, with the lazy ones written out."""
    if coded.batches is None:
        return coded
    if not coded.is_lazy:
        return Coded.join([as_plain(coded.take([i])) for i in range(coded.count)])
    block = write_pairs(coded)
    missing = np.array([np.count_nonzero(states < 0) for states in block], np.int32)
    levels = np.full(coded.count, len(STATES), np.int32)
    return Coded((block,), levels, missing, np.full(coded.count, PLAIN, np.uint8))
