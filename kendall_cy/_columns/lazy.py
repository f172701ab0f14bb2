"""Lazy columns that are more than plain ranks: sparse, censored, or without their ties."""

from dataclasses import replace

import numpy as np

from .._types import Array
from .batches import Batches
from .coded import CENSORED_PAIRS, PAIRS, UNTIED_PAIRS, Coded, code_type
from .ranks import dense_ranks, rank_by_batch, rank_end_to_end, within_batches
from .sparse import NonZeros, SparseBlock


def lazy_columns(values: Array, absent: Array | None, batches: Batches) -> Coded:
    """From numbers [column, row], with the rows in the user's order."""
    codes, levels, missing = within_batches(dense_ranks(values, absent), batches)
    return Coded.from_block(codes.astype(code_type(batches.rows)), levels, missing, batches)


def with_ties_dropped(lazy: Coded, drops_ties: Array) -> Coded:
    kinds = np.where(drops_ties & lazy.has_ties, UNTIED_PAIRS, PAIRS).astype(np.uint8)
    return replace(lazy, kinds=kinds)


def _as_integers_if_whole(values: Array) -> Array:
    """Counts are often stored as floats, and integers are ranked without sorting."""
    if values.dtype.kind != "f":
        return values
    with np.errstate(invalid="ignore"):
        whole = values.astype(np.int16)
    return whole if np.array_equal(whole, values) else values


def rank_non_zeros(entries: NonZeros, batches: Batches) -> Coded:
    """Each column is ranked with one zero for each batch, which stands for all its zeros."""
    count, sizes = len(entries.starts) - 1, np.diff(entries.starts)
    starts = entries.starts + np.arange(count + 1, dtype=np.int64) * batches.count
    zeros = starts[1:, None] + np.arange(-batches.count, 0)
    is_listed = np.ones(starts[-1], bool)
    is_listed[zeros] = False
    own = _as_integers_if_whole(entries.values)
    values = np.zeros(starts[-1], own.dtype)
    values[is_listed] = own

    listed = sizes[:, None]
    if batches.count > 1:
        batch = np.empty(starts[-1], np.int64)
        batch[is_listed], batch[zeros] = batches.codes[entries.rows], np.arange(batches.count)
        cells = entries.columns * batches.count + batch[is_listed]
        listed = np.bincount(cells, minlength=zeros.size).reshape(zeros.shape)
    lacks_zero, absent = listed == batches.sizes, None
    if lacks_zero.any():
        absent = np.zeros(starts[-1], bool)
        absent[zeros] = lacks_zero
    ranked = rank_end_to_end(values, absent, starts)
    if batches.count > 1:
        keys = batch * int(ranked.levels.max()) + ranked.codes
        ranked = rank_end_to_end(keys, ranked.codes < 0, starts)

    codes = ranked.codes.astype(code_type(max(128, ranked.levels.max())), copy=False)[is_listed]
    rows = entries.rows.astype(np.int32, copy=False)
    block = SparseBlock(entries.starts.astype(np.int64), rows, codes, ranked.codes[zeros], batches)
    missing = ranked.missing - np.count_nonzero(lacks_zero, axis=1).astype(np.int32)
    return Coded.from_block(block, ranked.levels, missing, batches)


def commonest_codes(block: Array, batches: Batches) -> Array:
    """[column, batch], of complete lazy columns."""
    commonest = np.empty((len(block), batches.count), np.int32)
    for codes, own in zip(block, commonest, strict=True):
        sizes, firsts = np.bincount(codes), np.minimum.reduceat(codes, batches.bounds[:-1])
        own[:] = np.maximum.reduceat((sizes << 32) + np.arange(len(sizes)), firsts) & 0xFFFFFFFF
    return commonest


def sparse_form(lazy: Coded) -> Coded:
    """Of complete columns. In a dense one, the commonest value of each batch stands for zero."""
    batches = lazy.row_batches

    def listed(block: Array) -> SparseBlock:
        zeros = commonest_codes(block, batches)
        is_listed = block != np.repeat(zeros.astype(block.dtype), batches.sizes, axis=1)
        places = np.flatnonzero(is_listed)
        starts = np.searchsorted(places, np.arange(len(block) + 1) * batches.rows).astype(np.int64)
        codes = block.ravel()[places].astype(np.result_type(block.dtype, np.int16))
        return SparseBlock(starts, (places % batches.rows).astype(np.int32), codes, zeros, batches)

    blocks = (block if isinstance(block, SparseBlock) else listed(block) for block in lazy.blocks)
    return replace(lazy, blocks=tuple(blocks))


def censored_column(ranks: Array, is_event: Array, batches: Batches) -> Coded:
    """From [1, stored row]. A code is twice the rank of the time, plus 1 if that is censored."""
    ranked = rank_by_batch(ranks, batches)
    codes = np.where(ranks < 0, -1, 2 * ranked.codes.astype(np.int64) + ~is_event)
    block, kinds = codes.astype(code_type(2 * batches.rows)), np.array([CENSORED_PAIRS], np.uint8)
    return Coded((block,), 2 * ranked.levels, ranked.missing, kinds, batches)
