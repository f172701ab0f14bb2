"""Columns that are no features, and columns that may win for the wrong reason."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._columns.coded import PLAIN
from .._messages import some_of, spelled, warn
from .._types import Array
from .tables import RawTable
from .vectors import stray_text

if TYPE_CHECKING:
    from .reading import Operands

FEW_ROWS = 30  # A score is thin if it rests on fewer, and on a third of the rows at most.
MANY_LEVELS = 16


def _names_rows(factor: "pd.Categorical[Any]") -> bool:
    """Whether it is unordered, with a level to each row or, if there are many, to every other."""
    codes = factor.codes[factor.codes >= 0]
    if factor.ordered or len(factor.categories) < 5:
        return False
    used = np.count_nonzero(np.bincount(codes))
    return bool(used == len(codes) >= 5 or (used > MANY_LEVELS and 2 * used >= len(codes)))


def identifiers_in(table: RawTable) -> list[int]:
    """Warns of them, and of numbers that some text has turned into categories."""
    found, plain = [], []
    for position, factor in table.factors.items():
        is_text = not factor.ordered and factor.categories.inferred_type == "string"
        strays = stray_text(factor.categories) if is_text else None
        if is_identifier := _names_rows(factor):
            found.append(position)
        if strays or (strays is not None and is_identifier):
            cause = f"but for {some_of(map(repr, strays))}" if strays else "stored as text"
            warn(
                f"{table.describe(position)} holds numbers {cause}, so it is "
                f"{'left out' if is_identifier else 'read as unordered categories'}. Convert it, "
                'as with pandas.to_numeric(column, errors="coerce").'
            )
        elif is_identifier:
            plain.append(table.describe(position))
    if plain:
        warn(
            f"Left out as identifiers, since few rows share a value: {some_of(plain)}. Drop them "
            "first."
        )
    return found


def as_constants(table: RawTable, positions: Sequence[int]) -> RawTable:
    if not positions:
        return table
    constant = pd.Categorical.from_codes(np.zeros(table.rows, np.int8), pd.RangeIndex(1))
    return table.with_factors(dict.fromkeys(positions, constant))


@dataclass(frozen=True)
class Doubts:
    """A warning for each column that would need one if it won."""

    by_column: dict[int, str]

    @classmethod
    def of(cls, operands: "Operands") -> "Doubts":
        return cls(_too_many_levels(operands) | _too_few_rows(operands))

    @classmethod
    def side_by_side(cls, parts: Sequence["Doubts"], starts: Sequence[int]) -> "Doubts":
        pairs = zip(parts, starts, strict=False)
        return cls({start + i: text for part, start in pairs for i, text in part.by_column.items()})

    def warn_of(self, winners: Sequence[int]) -> None:
        for column in [column for column in winners if column in self.by_column][:3]:
            warn(self.by_column[column])

    def warn_of_best(self, scores: Array) -> None:
        """Of the column of the highest score or, in a matrix, of its row and column."""
        if self.by_column and (best := np.fmax.reduce(scores, axis=None)) > 0:
            places = np.unravel_index(np.argmax(scores == best), scores.shape)
            self.warn_of(list(map(int, places)))


def _too_many_levels(operands: "Operands") -> dict[int, str]:
    x, table = operands.x, operands.features
    if table is None or x.is_lazy or x.levels.max() <= MANY_LEVELS:
        return {}
    factors, present = table.factors, x.size - x.missing
    crowded = np.flatnonzero(
        (x.kinds == PLAIN) & (x.levels > MANY_LEVELS) & (2 * x.levels >= present)
    )
    advice = "Drop it if it is an identifier. If it is a measurement, use " + spelled("kTransform")
    return {
        column: f"{operands.describe(column)} wins, but it has {x.levels[column]:,} values in "
        f"{present[column]:,} rows, and each is a state of its own, which fits any target. "
        f"{advice}."
        for column in crowded.tolist()
        if x.levels[column] >= 0.9 * present[column]
        or (column in factors and _names_rows(factors[column]))
    }


def _too_few_rows(operands: "Operands") -> dict[int, str]:
    x = operands.x
    if operands.nan_policy != "omit" or operands.features is None or not x.missing.any():
        return {}
    others = [each for each in (operands.y, operands.z) if each is not None]
    if x.batches is not None and not all(each.is_lazy for each in (x, *others)):
        return {}  # Some observations are written-out pairs, which tell nothing of rows.
    usable = np.ones(x.layout.rows, bool)
    for each in others:
        usable &= next(each.columns()) >= 0
    total = np.count_nonzero(usable)
    suspects = np.flatnonzero((x.missing > 0) & (total - x.missing < FEW_ROWS))
    if not len(suspects):
        return {}
    used = np.array(
        [np.count_nonzero(usable & (codes >= 0)) for codes in x.take(suspects).columns()]
    )
    discount = spelled('nan_policy="discount"')
    return {
        column: f"{operands.describe(column)} wins on only {count} of {total:,} rows, where a high "
        f"score comes by chance. Pass {discount} to weigh each column by what it leaves complete."
        for column, count in zip(suspects.tolist(), used.tolist(), strict=True)
        if count < FEW_ROWS and 3 * count <= total
    }
