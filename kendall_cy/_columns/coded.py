"""A table of coded columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.variables import Kind
from .._types import Array, Labels
from .aligned import AlignedOnArrival
from .batches import Batches
from .sparse import NonZeros, SparseBlock

# NumPy compares with a plain int several times faster than with an enum.
PLAIN, PAIRS, UNTIED_PAIRS = int(Kind.PLAIN), int(Kind.PAIRS), int(Kind.UNTIED_PAIRS)
CENSORED_PAIRS = int(Kind.CENSORED_PAIRS)
MAX_ROWS = 2**31 - 2


def code_type(levels: int) -> type[np.signedinteger[Any]]:
    return np.int8 if levels <= 127 else np.int16 if levels <= 32767 else np.int32


def _dense(block: Array | SparseBlock) -> Array:
    return block.dense() if isinstance(block, SparseBlock) else block


@dataclass(frozen=True, eq=False)
class Coded(AlignedOnArrival):
    """Columns of codes from 0 to levels - 1, with -1 where a value is missing.

    A plain column's codes are its states. A lazy column's codes are dense ranks of its stored
    rows, which rise from batch to batch, and its states are those of their pairs.
    """

    blocks: tuple[Array | SparseBlock, ...]  # Consecutive columns, as C-contiguous [column, row].
    levels: Array  # int32, by column.
    missing: Array  # int32: the number of rows coded -1.
    kinds: Array  # uint8. Only a column that has ties is UNTIED_PAIRS.
    batches: Batches | None = None  # None if no column is lazy.
    names: "Labels | None" = None

    @property
    def count(self) -> int:
        return len(self.levels)

    @cached_property
    def size(self) -> int:
        """The number of observations: rows or, if any column is lazy, ordered pairs."""
        return len(_dense(self.blocks[0])[0]) if self.batches is None else self.batches.pairs

    @cached_property
    def row_batches(self) -> Batches:
        """As `batches`, but the rows of plain columns count as one batch."""
        return self.batches or Batches.single(self.size)

    @property
    def is_lazy(self) -> bool:
        return self.batches is not None and bool((self.kinds != PLAIN).all())

    @classmethod
    def from_block(
        cls,
        block: Array | SparseBlock,
        levels: Array,
        missing: Array,
        batches: Batches | None = None,
    ) -> "Coded":
        kinds = np.empty(len(block), np.uint8)
        kinds.fill(PLAIN if batches is None else PAIRS)
        return cls((block,), levels, missing, kinds, batches)

    @classmethod
    def join(cls, parts: Sequence["Coded"]) -> "Coded":
        """Side by side, without names. The lazy parts must have the same batches."""
        if len(parts) == 1:
            return parts[0].named(None)
        return cls(
            tuple(block for part in parts for block in part.blocks),
            np.concatenate([part.levels for part in parts]),
            np.concatenate([part.missing for part in parts]),
            np.concatenate([part.kinds for part in parts]),
            next((part.batches for part in parts if part.batches is not None), None),
        )

    @property
    def has_ties(self) -> Array:
        tied: Array = self.levels + self.missing < self.row_batches.rows
        return tied

    @property
    def is_sparse(self) -> bool:
        return all(isinstance(block, SparseBlock) for block in self.blocks)

    @property
    def is_censored(self) -> bool:
        return bool(self.kinds.item(0) == CENSORED_PAIRS)

    @cached_property
    def is_incomplete(self) -> Array:
        """By column: whether any observation is missing."""
        incomplete: Array = (self.missing > 0) | np.isin(self.kinds, (UNTIED_PAIRS, CENSORED_PAIRS))
        return incomplete

    @property
    def is_constant(self) -> Array:
        """By column: whether it has one state at most or, if it is lazy, no untied pair."""
        batches = self.row_batches
        constant: Array = self.levels <= np.where(self.kinds == PLAIN, 1, batches.count)
        # Where a batch may lack all its values, the levels alone do not tell.
        for column in np.flatnonzero(constant & (self.levels > 1) & (self.missing > 0)):
            present = batches.codes[self.take([int(column)]).as_block()[0] >= 0]
            constant[column] = self.levels[column] <= len(np.unique(present))
        return constant

    @property
    def nbytes(self) -> int:
        return sum(block.nbytes for block in self.blocks)

    def named(self, names: "Labels | None") -> "Coded":
        if names is self.names:
            return self
        return Coded(self.blocks, self.levels, self.missing, self.kinds, self.batches, names)

    def columns(self) -> Iterator[Array]:
        for block in self.blocks:
            if isinstance(block, SparseBlock):
                yield from (block[np.array([i])].dense()[0] for i in range(len(block)))
            else:
                yield from block

    def as_block(self) -> Array:
        """Dense, whatever the blocks are."""
        blocks = list(map(_dense, self.blocks))
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)

    def non_zeros(self) -> NonZeros:
        """Of a table that is sparse."""
        sparse = [block for block in self.blocks if isinstance(block, SparseBlock)]
        return NonZeros.side_by_side([block.non_zeros() for block in sparse])

    def constant_like(self) -> "Coded":
        """One column of the same observations, all of them complete and in the same state."""
        batches = self.batches if self.is_lazy else None
        codes = np.zeros(self.size, np.int8) if batches is None else batches.codes.astype(np.int32)
        levels = np.array([codes[-1] + 1], np.int32)
        return Coded.from_block(codes[None], levels, np.zeros(1, np.int32), batches)

    def take(self, columns: Array | Sequence[int]) -> "Coded":
        """The columns at one or more positions, none of them negative."""
        positions = np.asarray(columns, np.intp)
        starts = np.cumsum([0] + [len(block) for block in self.blocks])
        owners = np.searchsorted(starts, positions, side="right") - 1
        within = positions - starts[owners]
        cuts = [0, *(np.flatnonzero(np.diff(owners)) + 1), len(positions)]
        return Coded(
            tuple(self.blocks[owners[a]][within[a:b]] for a, b in pairwise(cuts)),
            self.levels[positions],
            self.missing[positions],
            self.kinds[positions],
            self.batches if (self.kinds[positions] != PLAIN).any() else None,
            None if self.names is None else self.names.take(positions),
        )
