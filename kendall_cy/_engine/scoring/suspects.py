"""Columns that may win for the wrong reason: too many levels, or too few rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._columns.coded import PLAIN
from ..._inputs.operands import Operands
from ..._inputs.screen import MANY_LEVELS, names_rows
from ..._messages import spelled, warn
from ..._types import Array

FEW_ROWS = 30  # A score is thin if it rests on fewer, and on a third of the rows at most.


@dataclass(frozen=True)
class Suspects:
    """A warning for each column that would need one if it won."""

    by_column: dict[int, str]

    @classmethod
    def of(cls, operands: Operands) -> "Suspects":
        """Finds the suspect columns of X."""
        return cls(_too_many_levels(operands) | _too_few_rows(operands))

    @classmethod
    def side_by_side(cls, parts: Sequence["Suspects"], starts: Sequence[int]) -> "Suspects":
        """Joins the suspects of a table's chunks, whose first columns are at `starts`."""
        pairs = zip(parts, starts, strict=False)
        return cls({start + i: text for part, start in pairs for i, text in part.by_column.items()})

    def warn_of(self, winners: Sequence[int]) -> None:
        """Gives the warnings of the first three winners that are suspect."""
        for column in [column for column in winners if column in self.by_column][:3]:
            warn(self.by_column[column])

    def warn_of_best(self, scores: Array) -> None:
        """Warns if the best score is a suspect's. In a matrix, its row and column both count."""
        if not self.by_column:
            return
        best = np.fmax.reduce(scores, axis=None)
        if best > 0:
            places = np.unravel_index(np.argmax(scores == best), scores.shape)
            self.warn_of(list(map(int, places)))


def _too_many_levels(operands: Operands) -> dict[int, str]:
    """The warning for each plain column in which most rows have a state to themselves."""
    x, table = operands.x, operands.features
    if table is None or x.levels.max() <= MANY_LEVELS or x.is_lazy:
        return {}
    factors = table.levels
    present = x.size - x.missing
    is_crowded = (x.kinds == PLAIN) & (x.levels > MANY_LEVELS) & (2 * x.levels >= present)
    advice = "Drop it if it is an identifier. If it is a measurement, use " + spelled("kTransform")
    return {
        column: f"{operands.describe(column)} wins, but it has {x.levels[column]:,} values in "
        f"{present[column]:,} rows, and each is a state of its own, which fits any target. "
        f"{advice}."
        for column in np.flatnonzero(is_crowded).tolist()
        if x.levels[column] >= 0.9 * present[column]
        or (column in factors and names_rows(next(x.take([column]).columns()), factors[column]))
    }


def _too_few_rows(operands: Operands) -> dict[int, str]:
    """The warning for each column whose score rests on few rows, under nan_policy="omit"."""
    x = operands.x
    if operands.nan_policy != "omit" or operands.features is None or not x.missing.any():
        return {}
    others = [operand for operand in (operands.y, operands.z) if operand is not None]
    if x.batches is not None and not all(operand.is_lazy for operand in (x, *others)):
        return {}  # Some observations are written-out pairs, which tell nothing of rows.
    usable = np.ones(x.row_batches.rows, bool)
    for operand in others:
        usable &= next(operand.columns()) >= 0
    # A column may lack rows that are unusable anyway, so `thin` is a first sift and `used` exact.
    total = np.count_nonzero(usable)
    thin = np.flatnonzero((x.missing > 0) & (total - x.missing < FEW_ROWS))
    if not len(thin):
        return {}
    used = np.array([np.count_nonzero(usable & (codes >= 0)) for codes in x.take(thin).columns()])
    discount = spelled('nan_policy="discount"')
    return {
        column: f"{operands.describe(column)} wins on only {count} of {total:,} rows, where a high "
        f"score comes by chance. Pass {discount} to weigh each column by what it leaves complete."
        for column, count in zip(thin.tolist(), used.tolist(), strict=True)
        if count < FEW_ROWS and 3 * count <= total
    }
