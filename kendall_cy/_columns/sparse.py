"""Lazy columns that list only their non-zeros."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._runtime.limits import check_size
from .._types import Array
from .aligned import AlignedOnArrival
from .batches import Batches


def _owners(starts: Array) -> Array:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def _starts(sizes: Array) -> Array:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


class NonZeros(NamedTuple):
    """Column i is the entries from starts[i] up to starts[i + 1]. Its stored rows ascend."""

    starts: Array
    rows: Array
    values: Array

    @classmethod
    def of(cls, count: int, columns: Array, rows: Array, values: Array) -> "NonZeros":
        """From entries in any order, none of them repeated."""
        order = np.argsort((columns.astype(np.int64) << 31) | rows, kind="stable")
        return cls(_starts(np.bincount(columns, minlength=count)), rows[order], values[order])

    @classmethod
    def side_by_side(cls, parts: Sequence["NonZeros"]) -> "NonZeros":
        sizes = np.concatenate([np.diff(part.starts) for part in parts])
        rows = np.concatenate([part.rows for part in parts])
        return cls(_starts(sizes), rows, np.concatenate([part.values for part in parts]))

    @property
    def columns(self) -> Array:
        """That of each entry."""
        return _owners(self.starts)

    def moved(self, places: Array) -> "NonZeros":
        """With row i at places[i], or left out if that is negative."""
        rows = places[self.rows]
        kept = rows >= 0
        return self.of(len(self.starts) - 1, self.columns[kept], rows[kept], self.values[kept])


@dataclass(frozen=True, eq=False)
class SparseBlock(AlignedOnArrival):
    """Stands for the dense block of ranks. Only the rows that are not zero have a code each."""

    starts: Array  # int64, as in NonZeros.
    rows: Array  # int32
    codes: Array  # int16 or int32
    zero_codes: Array  # int32 [column, batch]: the code of a zero, or -1 if the batch has none.
    batches: Batches

    def __len__(self) -> int:
        return len(self.zero_codes)

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.codes.nbytes + self.zero_codes.nbytes + self.starts.nbytes

    def __getitem__(self, columns: Array) -> "SparseBlock":
        sizes = self.starts[columns + 1] - self.starts[columns]
        starts = _starts(sizes)
        entries = np.repeat(self.starts[columns] - starts[:-1], sizes) + np.arange(starts[-1])
        return SparseBlock(
            starts, self.rows[entries], self.codes[entries], self.zero_codes[columns], self.batches
        )

    def dense(self) -> Array:
        check_size(
            len(self) * self.batches.rows * self.codes.itemsize,
            f"Filling in the zeros of {len(self):,} columns",
            "Select columns first.",
        )
        block = np.repeat(self.zero_codes.astype(self.codes.dtype), self.batches.sizes, axis=1)
        block[_owners(self.starts), self.rows] = self.codes
        return block

    def non_zeros(self) -> NonZeros:
        """Values that have these ranks: whole numbers, and NaN where missing."""
        zeros = self.zero_codes[_owners(self.starts), self.batches.codes[self.rows]]
        return NonZeros(
            self.starts, self.rows, np.where(self.codes < 0, np.nan, self.codes - zeros)
        )
