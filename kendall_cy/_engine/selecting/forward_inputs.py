"""What both forms of FRS start from: the scores, the target, the covariates, the categories.

It also has the rules that they share: the ridge, the penalty of a category, and the tie-break.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._columns.batches import in_order_of_appearance
from ..._columns.classes import find_classes, two_levels_at_most
from ..._columns.coded import Coded
from ..._columns.rows import take_rows
from ..._runtime.threads import blas_threads
from ..._study.design import adjustment, warn_if_determined
from ..._study.study import Study
from ..._types import Array
from ..scoring.copeland import Copeland, CopelandSums

# The ridge is LEAST_RIDGE + RIDGE_GROWTH * ln(columns) / rows, so a wide table is trusted less.
# Both were set on 38 real tables, and then held on 19 others.
LEAST_RIDGE = 0.02
RIDGE_GROWTH = 8
# A category must beat what its levels earn by chance, by this many standard deviations.
CAUTION = 2.5


@dataclass(frozen=True)
class ForwardInputs:
    """The features, the target and the covariates of FRS, on the rows that it uses.

    Rows are in stored order, which is batch after batch. The last two fields are None if there is
    no adjustment for covariates.
    """

    scores: CopelandSums  # The Copeland scores of the features' columns.
    y: Coded
    categories: list[Array]  # The positions of the indicators of each nominal feature.
    covariate_basis: Array | None = None  # [term, row]: orthonormal, and centred within batches.
    target_residuals: Array | None = None  # [target or class, row]: what the covariates leave.

    @classmethod
    def of(
        cls,
        scores: CopelandSums,
        y: Coded,
        categories: list[Array],
        study: Study | None,
        needs_target: bool,
    ) -> "ForwardInputs":
        """Leaves out the rows that cannot be used, and regresses the target on the covariates.

        Rows that lack a class are left out. With covariates or `needs_target`, so is any row that
        lacks a target. Otherwise such a row stays, and its target has the middling score of 0.
        """
        covariates = study.covariates if study else None
        order = y.row_batches.arrange(np.arange(y.row_batches.rows))  # The user's row numbers.
        if y.missing[0] and (covariates or needs_target or _has_classes(y)):
            known_rows = np.flatnonzero(next(y.columns()) >= 0)
            if len(known_rows) > 1:  # Fewer make no pair.
                scores = scores.of_rows(known_rows)
                y = take_rows(y, known_rows, 1)
                order = order[known_rows]
        if not study or not covariates or y.missing[0]:
            return cls(scores, y, categories)
        batch = in_order_of_appearance(study.batch[order])
        with blas_threads(1):
            basis, targets = adjustment(study.outcome.take(order), covariates.take(order), batch)
            residuals = targets - targets @ basis.T @ basis
        if targets.any():
            warn_if_determined((residuals**2).sum() / (targets**2).sum())
        return cls(scores, y, categories, basis, residuals)

    @property
    def in_memory(self) -> Copeland:
        """The scores, for the steps that need the whole table in this process.

        Dask never takes those steps, since its chunks have neither categories nor covariates.
        """
        assert isinstance(self.scores, Copeland)
        return self.scores

    def ridge_of_width(self, columns: int) -> float:
        """The part of the ridge that grows with the number of columns."""
        return RIDGE_GROWTH * math.log(columns) / self.y.row_batches.rows


def _has_classes(y: Coded) -> bool:
    """Whether the target is the indicators of classes, or one column of two values at most."""
    is_binary = y.count == 1 and two_levels_at_most(y)
    return (is_binary or find_classes(y) is not None) and not y.is_censored


def earned_by_chance(levels: float) -> float:
    """How much more a category of these many levels explains by chance than one column does.

    The unit is what one column explains. The sum over the levels is about chi-squared, with a mean
    of `levels` and twice that variance. What the covariates leave of a category may be less than
    one level, or just below none by rounding.
    """
    if levels <= 1:
        return 0
    return levels - 1 + CAUTION * (math.sqrt(2 * levels) - math.sqrt(2))


def break_tie(is_tied: Array, precedence: Array | None) -> int:
    """The winner among the tied columns: the one with the least precedence, or else the first."""
    tied = np.flatnonzero(is_tied)
    return int(tied[0] if precedence is None else tied[precedence[tied].argmin()])
