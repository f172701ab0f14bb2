"""Recognises the indicators of a class target, however they were made."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .coded import PAIRS, Coded


class Classes(NamedTuple):
    labels: Array  # int32: for each stored row, the column that marks it, or -1 if it is missing.
    width: int  # The number of columns.


def two_levels_at_most(lazy: Coded) -> bool:
    """Whether no column has more within any batch."""
    batches = lazy.row_batches
    if batches.count == 1 or lazy.levels.max() > 2 * batches.count:
        return bool(lazy.levels.max() <= 2 * batches.count)
    return bool(above_least(lazy).max() <= 1)


def above_least(lazy: Coded) -> Array:
    """Each code less the least of its batch; 0 where it is missing."""
    block, batches = lazy.as_block(), lazy.row_batches
    present = np.where(block < 0, np.iinfo(block.dtype).max, block)
    least = np.minimum.reduceat(present, batches.bounds[:-1], axis=1)
    return np.where(block < 0, 0, block - np.repeat(least, batches.sizes, axis=1))


def find_classes(y: Coded) -> Classes | None:
    """None unless the columns are lazy, and exactly one of them marks each row."""
    if y.count < 2 or not y.is_lazy or (y.kinds != PAIRS).any() or not two_levels_at_most(y):
        return None
    absent, members, batches = y.as_block() < 0, above_least(y), y.row_batches
    if (absent != absent[0]).any():
        return None
    marks = members.sum(axis=0)
    # A batch of one class is tied in every indicator, so it may count as any class.
    is_mixed = np.repeat(np.maximum.reduceat(marks, batches.bounds[:-1]) > 0, batches.sizes)
    if ((marks != is_mixed) & ~absent[0]).any():
        return None
    return Classes(np.where(absent[0], -1, members.argmax(axis=0)).astype(np.int32), y.count)


def without_unused_classes(y: Coded) -> Coded:
    """The indicator of a class without rows is constant, and would only scale the mean down."""
    if y.count < 2:
        return y
    used = np.flatnonzero(~y.is_constant)
    if not 0 < len(used) < y.count:
        return y
    if y.batches is not None:
        return y if find_classes(y) is None else y.take(used)
    # Written out, a pair of two classes is < or > in just their two indicators.
    states = y.take(used).as_block()
    untied = np.count_nonzero((states == 0) | (states == 1), axis=0)
    return y.take(used) if np.isin(untied, (0, 2)).all() else y
