"""Ranks of numbers. Arrays are [column, row]."""

from typing import NamedTuple

import numpy as np

from .._core import sorting
from .._core.batching import BatchRanker
from .._core.variables import Variables
from .._runtime.threads import worthwhile_threads
from .._types import Array
from .batches import Batches
from .coded import PAIRS, code_type

BYTES_PER_RANKED_VALUE = 48  # Scratch space, at the peak.


class Ranked(NamedTuple):
    codes: Array  # From 0 without gaps, and -1 where missing.
    levels: Array  # By column, as is the next.
    missing: Array

    @classmethod
    def empty(cls, columns: int, rows: int, most_levels: int) -> "Ranked":
        codes = np.empty((columns, rows), code_type(most_levels))
        return cls(codes, np.empty(columns, np.int32), np.zeros(columns, np.int32))


def _as_exact_floats(values: Array) -> Array | None:
    """The same numbers as float32 or float64, if those can hold them."""
    kind, size = values.dtype.kind, values.itemsize
    if kind in "mM" or size > 8:
        return None
    if kind != "f" and size == 8 and not -(2**53) < int(values.min()) <= int(values.max()) < 2**53:
        return None
    is_narrow = size <= (4 if kind == "f" else 2)
    return values.astype(np.float32 if is_narrow else float, copy=not values.flags.aligned)


def _order_keys(values: Array, absent: Array | None) -> tuple[Array, Array | None]:
    """64-bit integers in the order of a vector's values, and which of them are missing."""
    if values.dtype.kind == "f" and values.itemsize > 8:
        keys, nans = np.unique(values, return_inverse=True)[1], np.isnan(values)
    elif values.dtype.kind == "f":
        keys, nans = np.empty(values.shape, np.int64), np.empty(values.shape, bool)
        doubles = values.astype(float, order="C", copy=not values.flags.aligned)
        if not sorting.key_floats(doubles, keys, nans.view(np.uint8)):
            return keys, absent
    elif values.dtype.kind in "mM":
        keys, nans = values.astype(np.int64), np.isnat(values)
    elif values.dtype.kind == "u" and values.itemsize == 8:
        return (values ^ np.uint64(2**63)).view(np.int64), absent
    else:
        return values, absent
    return keys, nans if absent is None else nans | absent


def rank_end_to_end(values: Array, absent: Array | None, starts: Array) -> Ranked:
    """As dense_ranks, of columns that lie in one vector, column i from starts[i]. None is empty."""
    keys, absent = _order_keys(values, absent)
    keys = keys.astype(np.int64, order="C", copy=not keys.flags.aligned)
    flags = None if absent is None else np.ascontiguousarray(absent).view(np.uint8)
    count = len(starts) - 1
    ranked = Ranked(*(np.empty(size, np.int32) for size in (len(keys), count, count)))
    packed, unranked = np.empty(len(keys), np.uint64), np.empty(count, np.int64)
    unranked = unranked[: sorting.rank_or_pack(keys, flags, starts, packed, *ranked, unranked)]
    if len(unranked):
        for start, stop in zip(
            starts[unranked].tolist(), starts[unranked + 1].tolist(), strict=True
        ):
            packed[start:stop].sort()
        sorting.rank_packed(keys, starts, packed, unranked, *ranked)
    return ranked


def dense_ranks(values: Array, absent: Array | None = None, threads: int = 1) -> Ranked:
    """Ranks from 0 without gaps, and -1 for NaN, NaT and whatever `absent` marks.

    Only short columns use the threads.
    """
    count, rows = values.shape
    if rows <= sorting.MAX_NETWORK_ROWS and (floats := _as_exact_floats(values)) is not None:
        floats = floats if absent is None else np.where(absent, np.nan, floats)
        ranked = Ranked.empty(count, rows, rows)
        workers = worthwhile_threads(6 * values.size, threads)
        sorting.NetworkRanker(floats, *ranked, workers).run(workers)
        return ranked
    starts = np.arange(count + 1, dtype=np.int64) * rows
    ranked = rank_end_to_end(values.ravel(), None if absent is None else absent.ravel(), starts)
    return ranked._replace(codes=ranked.codes.reshape(count, rows))


def within_batches(ranked: Ranked, batches: Batches, threads: int = 1) -> Ranked:
    """Ranks by batch first, in stored order, from the ranks of the rows in the user's order."""
    if batches.count == 1:
        return ranked
    (count, rows), codes = ranked.codes.shape, np.ascontiguousarray(ranked.codes)
    kinds, bounds = np.full(count, PAIRS, np.uint8), Batches.single(rows).bounds
    store = Variables([codes], ranked.levels, ranked.missing, kinds, bounds, rows)
    own, workers = Ranked.empty(count, rows, rows), worthwhile_threads(4 * codes.size, threads)
    labels, places = batches.restore(np.array([batches.codes, np.arange(rows)], np.int32))
    BatchRanker(store, labels, places, own.codes, own.levels, workers).run(workers)
    return own._replace(missing=ranked.missing)


def rank_by_batch(ranks: Array, batches: Batches, threads: int = 1) -> Ranked:
    """Ranks again, by batch first. The ranks are in stored order, and may have gaps."""
    ranked = dense_ranks(ranks, ranks < 0 if ranks.min() < 0 else None, threads)
    return within_batches(ranked, Batches(batches.bounds), threads)


def break_ties(ranks: Array, rng: np.random.Generator) -> Ranked:
    rows = ranks.shape[1]
    shuffled = rng.permuted(np.tile(np.arange(rows, dtype=np.int64), (len(ranks), 1)), axis=1)
    return dense_ranks(ranks.astype(np.int64) * rows + shuffled, ranks < 0)


def average_ranks(values: Array, batches: Batches) -> Array:
    """Ranks of one vector from 1 within each batch, ties averaged, in the user's order."""
    ranks = rank_by_batch(dense_ranks(values[None]).codes, batches).codes
    sizes = np.bincount(ranks[0])
    middles = np.cumsum(sizes) - (sizes - 1) / 2
    return batches.restore(middles[ranks[0]] - np.repeat(batches.bounds[:-1], batches.sizes))
