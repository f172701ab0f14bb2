"""Warns of counts whose totals go with the target.

A sample's total is its depth. If one class was read more deeply, every feature seems higher in it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._inputs.raw_table import ColumnSet, RawTable
from ..._messages import TableWarning, spelled, warn
from ..._runtime.threads import spans
from ..._study.preparation import EVEN, MANY_ZEROS
from ..._study.study import Study
from ..._types import Array
from .concordance import LEVEL, p_against_target

FEWEST_COLUMNS = 20  # A narrower table is not checked.
LARGEST_GRADE = 10  # Whole numbers up to this may be grades or states, and no counts.
LEAST_INTENSITY = 100  # Counts have some small values, and intensities do not.
VALUES_AT_ONCE = 1 << 20  # About this many values are read at a time.
PIECE = 1 << 14  # This many are searched for a fraction at a time.


class WholeNumbers(NamedTuple):
    """A summary of a table whose numbers are all whole, and none negative."""

    totals: Array  # By row.
    columns: int  # How many columns are not all zeros.
    positive_cells: int
    least_positive: float
    largest: float

    @classmethod
    def of(cls, table: RawTable) -> "WholeNumbers | None":
        """Summarises the numeric columns. It returns None if any has a fraction or is negative."""
        parts = [
            part for part in table.column_sets if not part.factors and part.dtype.kind in "iuf"
        ]
        summaries = []
        for part in parts:
            for columns in _column_blocks(part, table.rows):
                summaries.append(cls._of_block(part, columns))
                if summaries[-1] is None:
                    return None
        return cls.side_by_side(summaries)

    @classmethod
    def _of_block(cls, part: ColumnSet, columns: slice) -> "WholeNumbers | None":
        """Summarises one block of columns, or returns None as `of` does."""
        block: Any = part.source if part.is_sparse else part.read(columns)[0]
        values = block.data if part.is_sparse else block
        if values.dtype.kind == "f":
            if _has_fractions(values):
                return None
            if not part.is_sparse:
                block = _with_usual_values_in_gaps(block)
        if np.fmin.reduce(values, axis=None, initial=0) < 0:
            return None
        largest = np.fmax.reduce(values, axis=None, initial=0)
        is_positive = values > 0
        return cls(
            totals=np.asarray(block.sum(axis=0, dtype=float)).ravel(),
            columns=int(np.count_nonzero(block.sum(axis=1))),
            positive_cells=int(np.count_nonzero(is_positive)),
            least_positive=values.min(initial=largest, where=is_positive) or np.inf,
            largest=largest,
        )

    @classmethod
    def side_by_side(cls, parts: "Sequence[WholeNumbers | None]") -> "WholeNumbers | None":
        """Joins the summaries of blocks with the same rows. It returns None if any is None."""
        if not parts or any(part is None for part in parts):
            return None
        totals, columns, positive, least, largest = zip(*filter(None, parts), strict=True)
        return cls(np.sum(totals, axis=0), sum(columns), sum(positive), min(least), max(largest))

    def warn_of_depth(self, study: Study) -> None:
        """Warns if the numbers look like counts or intensities, and their totals go with y."""
        has_many_zeros = self.positive_cells <= (1 - MANY_ZEROS) * self.columns * len(self.totals)
        are_states = self.largest <= (2 if has_many_zeros else LARGEST_GRADE)
        are_even = not self.totals.max() > EVEN * self.totals.min()
        if self.columns < FEWEST_COLUMNS or are_states or are_even:
            return
        p, slope = p_against_target(self.totals[None], study, 1)
        if not (p[0] < LEVEL or slope[0] > 0.99):  # A few samples can give no small p.
            return
        if self.least_positive < LEAST_INTENSITY:
            kind, cause = "look like counts", "were read more deeply"
        else:
            kind, cause = "are large whole numbers, such as intensities", "gave more signal"
        warn(
            f"These {kind}, and the samples' totals go with {spelled('y')}, so features may seem "
            f"to go with it merely because some samples {cause}. Unless the totals differ for "
            f"real, even them out with {spelled('kendall_cy.normalize')}.",
            TableWarning,
        )


def _has_fractions(values: Array) -> bool:
    """Whether any value is not whole. It goes piece by piece, to stop early and copy little."""
    flat = values.ravel("K")
    return any((flat[span] > np.floor(flat[span])).any() for span in spans(len(flat), PIECE))


def _with_usual_values_in_gaps(block: Array) -> Array:
    """Fills each gap of [column, row] with its column's mean: a gap is no sign of low depth."""
    is_known = np.isfinite(block)
    if is_known.all():
        return block
    means = block.sum(axis=1, where=is_known) / np.maximum(1, is_known.sum(axis=1))
    return np.where(is_known, block, means[:, None])


def _column_blocks(part: ColumnSet, rows: int) -> list[slice]:
    """The slices in which to read the columns. Sparse ones are read all at once.

    The first column comes alone, since one is enough to rule out most tables.
    """
    if part.is_sparse:
        return [slice(None)]
    rest = spans(len(part.positions) - 1, VALUES_AT_ONCE // rows)
    return [slice(1), *(slice(span.start + 1, span.stop + 1) for span in rest)]


def warn_of_depth(study: Study) -> None:
    """Checks the depth of a study's features, unless they have been normalised."""
    is_raw = study.recipe is None and study.features.count >= FEWEST_COLUMNS
    if is_raw and (summary := WholeNumbers.of(study.features)):
        summary.warn_of_depth(study)
