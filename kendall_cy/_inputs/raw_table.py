"""A table or a vector as the user passed it, in sets of columns of one type."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._columns.coded import Coded
from .._messages import spelled, warn
from .._runtime.pandas import pd
from .._runtime.threads import spans
from .._types import Array, Labels

CHUNK_VALUES = 1 << 16  # Few enough for every stage of coding to stay in the cache.
SAME_LABELS = "the same index labels in a different order"
OTHER_LABELS = "indexes that overlap and differ"
REINDEX = "Reindex one like the other if they should match by label, or pass arrays if not."


class Factors(Sequence["pd.Categorical[Any]"]):
    """Categorical columns, held as their codes and their levels.

    Few calls need the two put together, so a pandas Categorical is made only on demand.
    """

    def __init__(
        self, codes: Any, levels: Sequence[Any], whole: Sequence[Any] | None = None
    ) -> None:
        """Takes codes [column, row], and each column's levels.

        Each item of `levels` has `categories` and `ordered`, as a Categorical does. `whole` holds
        the Categoricals themselves, if they exist already.
        """
        self._codes, self.levels, self._whole = codes, levels, whole

    def __len__(self) -> int:
        return len(self.levels)

    def __getitem__(self, place: Any) -> Any:
        if self._whole is not None:
            return self._whole[place]
        levels = self.levels[place]
        codes = self._codes[place : place + 1][0]
        return pd.Categorical.from_codes(codes, pd.Index(list(levels.categories)), levels.ordered)


@dataclass
class ColumnSet:
    """Columns of one type, still in the user's memory."""

    positions: Array  # The position of each of these columns in the table.
    dtype: np.dtype[Any]
    source: Any  # [column, row]: an array, a sparse matrix, a list of vectors, or R's vectors.
    factors: Factors | None = None  # For categorical columns, whose codes are then the source.

    @classmethod
    def of_factors(cls, positions: Array, factors: list[pd.Categorical[Any]]) -> ColumnSet:
        codes = [factor.codes for factor in factors]
        dtype = np.result_type(*{column.dtype for column in codes})
        return cls(positions, dtype, codes, Factors(codes, factors, factors))

    @property
    def is_sparse(self) -> bool:
        return hasattr(self.source, "nnz")

    def chunks(self, rows: int, values: int = CHUNK_VALUES) -> list[slice]:
        """Cuts the columns into slices of about `values` cells, and of at least one column."""
        return spans(len(self.positions), values // rows)

    def by_columns(self) -> Any:
        """Returns the source in a form whose columns are quick to take, and keeps that form."""
        if self.is_sparse:
            self.source = self.source.tocsr()
        return self.source

    def read(self, columns: slice) -> tuple[Array, Array | None]:
        """Returns dense values [column, row], and a mask if some are missing without being NaN."""
        values = self.by_columns()[columns]
        if isinstance(values, list) and (self.factors or set(map(type, values)) == {np.ndarray}):
            values = np.array(values, self.dtype)
        elif isinstance(values, list):
            has_masks = any(isinstance(column, np.ma.MaskedArray) for column in values)
            values = [np.asanyarray(column) for column in values]  # Fills in a sparse one.
            values = np.ma.stack(values) if has_masks else np.array(values, self.dtype)
        elif not isinstance(values, np.ndarray):
            values = values.toarray()
        if isinstance(values, np.ma.MaskedArray):
            return np.asarray(values), np.ma.getmaskarray(values)
        has_missing_codes = self.factors and values.min(initial=0) < 0
        return values, (values < 0 if has_missing_codes else None)


@dataclass
class RawTable:
    """A table or a vector that is unpacked but not yet coded.

    Each column is either in `column_sets`, as original values, or in `lazy`, if it came already
    transformed. The `rows` of a transformed table are its ordered pairs.
    """

    role: str  # What the user calls it: X, Y, x, ...
    rows: int
    count: int  # The number of columns.
    names: Labels | None = None  # The labels of the columns.
    is_vector: bool = False
    index: Labels | None = None  # The labels of the rows.
    column_sets: list[ColumnSet] = field(default_factory=list)
    lazy: list[tuple[Array, Coded]] = field(default_factory=list)  # (Positions, columns).
    first_column: int = 0  # Where the table starts, if it is part of a wider one.
    captions: Sequence[str] | None = None  # Names for messages alone, if there are no others.

    @classmethod
    def of_lazy(cls, role: str, lazy: Coded, is_vector: bool, index: Labels | None) -> RawTable:
        """Makes a table of columns that are all transformed already."""
        parts = [(np.arange(lazy.count), lazy)]
        return cls(role, lazy.size, lazy.count, lazy.names, is_vector, index, lazy=parts)

    def holding(self, lazy: Coded) -> RawTable:
        """Returns the table that describes `lazy`, which is this table's transformation."""
        table = self.of_lazy(self.role, lazy, self.is_vector and lazy.count == 1, None)
        table.first_column = self.first_column
        table.captions = self.captions if lazy.count == self.count else None
        return table

    def with_factors(self, factors: dict[int, pd.Categorical[Any]]) -> RawTable:
        """Returns a copy in which `factors` replace the categorical columns at their positions."""
        parts = []
        for part in self.column_sets:
            if part.factors:
                old = zip(part.positions.tolist(), part.factors, strict=True)
                new = [factors.get(position, factor) for position, factor in old]
                part = ColumnSet.of_factors(part.positions, new)
            parts.append(part)
        return replace(self, column_sets=parts)

    @property
    def factors(self) -> dict[int, pd.Categorical[Any]]:
        """The categorical columns, by their positions in the table."""
        by_position: dict[int, pd.Categorical[Any]] = {}
        for part in self.column_sets:
            if part.factors:
                by_position.update(zip(part.positions.tolist(), part.factors, strict=True))
        return by_position

    @property
    def levels(self) -> dict[int, Any]:
        """The `categories` and `ordered` of each categorical column, by its position.

        This is cheaper than `factors`, since no Categorical has to be made.
        """
        by_position: dict[int, Any] = {}
        for part in self.column_sets:
            if part.factors:
                by_position.update(zip(part.positions.tolist(), part.factors.levels, strict=True))
        return by_position

    def column(self, position: int) -> Any:
        """Returns one column as a Categorical, or as an array with NaN or NaT where missing."""
        part = next(part for part in self.column_sets if position in part.positions)
        place = int(np.flatnonzero(part.positions == position)[0])
        if part.factors:
            return part.factors[place]
        values, absent = part.read(slice(place, place + 1))
        return values[0] if absent is None else pd.Series(values[0]).mask(absent[0]).to_numpy()

    def type_of(self, position: int) -> np.dtype[Any]:
        return next(part.dtype for part in self.column_sets if position in part.positions)

    def describe(self, position: int) -> str:
        """Names a column for a message, as in "column 'glucose' of X"."""
        role = spelled(self.role)
        if self.names is None and self.captions:
            return f"column {self.captions[position]!r} of {role}"
        if self.names is None:
            return role if self.is_vector else f"column {self.first_column + position} of {role}"
        name = self.names[position : position + 1].tolist()[0]
        return f"{role} ({name!r})" if self.is_vector else f"column {name!r} of {role}"

    def assemble(self, parts: Sequence[tuple[Array, Coded]]) -> Coded:
        """Joins coded sets of columns, each given with its positions, in the table's order."""
        if len(parts) == 1:
            return parts[0][1]
        coded = Coded.join([part for _, part in parts])
        positions = np.concatenate([positions for positions, _ in parts])
        if (positions[1:] < positions[:-1]).any():
            coded = coded.take(np.argsort(positions, kind="stable"))
        return coded


def warn_if_misaligned(first: Labels | None, second: Labels | None, subject: str) -> None:
    """Warns if two sets of row labels overlap but differ, since rows are matched by position.

    Labels that have nothing in common cannot have been meant to match, so they get no warning.
    """
    if first is None or second is None or len(first) != len(second) or first.equals(second):
        return
    if first.nlevels == second.nlevels and first.isin(second).any():
        are_same = first.isin(second).all() and second.isin(first).all()
        fault = spelled(SAME_LABELS if are_same else OTHER_LABELS)
        warn(f"{subject} have {fault}, but rows match by position. {spelled(REINDEX)}")
