"""Which pairs of rows exist, and in what order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from .aligned import AlignedOnArrival


def in_order_of_value(values: Array) -> Array:
    """Numbers the distinct values from 0, from the least up.

    Small whole numbers are counted and not sorted. A test of many classes numbers the rows again
    for each class, and on single cells the sorting took longer than the test.
    """
    are_numbers = values.dtype.kind in "biuf" and values.size > 0
    if are_numbers and 0 <= values.min() <= values.max().item() <= 4 * values.size:
        whole = values.astype(np.intp)
        if values.dtype.kind != "f" or (whole == values).all():
            return np.asarray((np.cumsum(np.bincount(whole) > 0) - 1)[whole])
    return np.unique(values, return_inverse=True)[1]


def in_order_of_appearance(labels: Array) -> Array:
    """Numbers the distinct labels from 0, as each first appears."""
    codes = in_order_of_value(labels)
    first_rows = np.full(codes.max(initial=-1) + 1, len(labels))
    np.minimum.at(first_rows, codes, np.arange(len(labels)))
    return in_order_of_value(first_rows[codes])


@dataclass(frozen=True, eq=False)
class Batches(AlignedOnArrival):
    """Rows are stored batch after batch. Batch i is the rows from bounds[i] to bounds[i + 1]."""

    bounds: Array
    order: Array | None = None  # Where each stored row came from, unless that is its own place.

    @classmethod
    def single(cls, rows: int) -> "Batches":
        return cls(np.array([0, rows], np.int64))

    @classmethod
    def from_codes(cls, codes: Array) -> "Batches":
        """From each row's batch number, counted from 0 in order of first appearance."""
        bounds = np.concatenate([[0], np.cumsum(np.bincount(codes))]).astype(np.int64)
        is_sorted = bool((codes[:-1] <= codes[1:]).all())
        return cls(bounds, None if is_sorted else np.argsort(codes, kind="stable"))

    @classmethod
    def stack(cls, parts: Sequence["Batches"]) -> "Batches":
        firsts = np.cumsum([0] + [part.count for part in parts])
        return cls.from_codes(
            np.concatenate([part.original_codes + firsts[i] for i, part in enumerate(parts)])
        )

    @cached_property
    def rows(self) -> int:
        return int(self.bounds[-1])

    @property
    def count(self) -> int:
        return len(self.bounds) - 1

    @cached_property
    def sizes(self) -> Array:
        sizes: Array = self.bounds[1:] - self.bounds[:-1]
        return sizes

    @cached_property
    def largest(self) -> int:
        return int(self.sizes.max())

    @cached_property
    def pairs(self) -> int:
        """The number of ordered pairs."""
        return int(self.sizes @ self.sizes) - self.rows

    @cached_property
    def codes(self) -> Array:
        """The batch of each stored row."""
        return np.repeat(np.arange(self.count, dtype=np.int64), self.sizes)

    @property
    def original_codes(self) -> Array:
        """The batch of each row, in the user's order."""
        return self.restore(self.codes)

    @property
    def pair_starts(self) -> Array:
        """For each stored row a, the place of its first pair (a, b)."""
        partners = np.repeat(self.sizes - 1, self.sizes)
        starts: Array = np.cumsum(partners) - partners
        return starts

    def locate(self, pairs: Array) -> tuple[Array, Array]:
        """The stored rows a and b of the pairs at the given places."""
        counts = self.sizes * (self.sizes - 1)
        ends = np.cumsum(counts)
        batch = np.searchsorted(ends, pairs, side="right")
        a, b = np.divmod(pairs - (ends - counts)[batch], self.sizes[batch] - 1)
        return self.bounds[batch] + a, self.bounds[batch] + b + (b >= a)

    def arrange(self, values: Array) -> Array:
        """Puts the last axis in stored order."""
        return values if self.order is None else values.take(self.order, axis=-1)

    def restore(self, values: Array) -> Array:
        """Puts the last axis back in the user's order."""
        if self.order is None:
            return values
        restored = np.empty_like(values)
        restored[..., self.order] = values
        return restored

    def matches(self, other: "Batches") -> bool:
        if not np.array_equal(self.bounds, other.bounds):
            return False
        if self.order is None or other.order is None:
            return self.order is other.order
        return np.array_equal(self.order, other.order)
