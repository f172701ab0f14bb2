"""The rank test's slopes, with their variances and what a shuffle would make of them."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ..._columns.sparse import SparseBlock
from ..._core.slopes import RankSlopes, ValueSlopes
from ..._runtime.threads import worthwhile_threads
from ..._study.design import Design
from ..._types import Array
from ..counting.layouts import Layouts

COST = 12  # Rough nanoseconds for each value.
# With no more subjects than this, a variance for each class cannot be estimated, and the shuffle
# decides alone.
TINY_COHORT = 16
# The shuffle also decides alone if a feature is mostly one value, and fewer subjects than this are
# expected both to have another value and to be in the smaller class.
THIN_OVERLAP = 5


@dataclass(frozen=True)
class Estimates:
    """Each field has a value for each feature. docs/statistics.md defines them.

    `_core/parts.pxd` has the fields in this order. Where there is nothing to test, the slope is
    NaN and only `subjects` has a meaning.
    """

    slope: Array  # The regression slope of the feature's scores on the target's.
    pooled_variance: Array  # The slope's variance by ordinary least squares, and its df.
    pooled_df: Array
    robust_variance: Array  # The CR2 sandwich, with Bell and McCaffrey's degrees of freedom.
    robust_df: Array
    null_variance: Array  # The cumulants of the slope, if the target were shuffled.
    null_third_cumulant: Array
    null_fourth_cumulant: Array
    log_arrangements: Array  # The logarithm of how many distinct shuffles there are.
    exact_p: Array  # The share of shuffles with as large a slope; NaN if too many to list.
    target_squares: Array  # The target's sum of squares, after the strata and the terms.
    score_variance: Array  # The variance of the feature's Copeland scores.
    subjects: Array  # How many were compared.
    feature_untied_share: Array  # The share of the subjects away from the commonest value.
    target_untied_share: Array
    term_count: Array  # How many terms the regression adjusts for.
    is_exchangeable: Array  # 1 if a shuffle is a fair picture of the subjects, and otherwise 0.

    @classmethod
    def from_table(cls, table: Array) -> "Estimates":
        """Reads an array [..., field], which has the fields in their order on its last axis."""
        return cls(*np.moveaxis(table, -1, 0).copy())

    def as_table(self) -> Array:
        """The array [..., field] that `from_table` reads."""
        return np.stack([getattr(self, field.name) for field in fields(self)], axis=-1)

    def with_exact_p(self, columns: Array, p: Array) -> "Estimates":
        """A copy in which these columns have these exact p-values."""
        exact_p = self.exact_p.copy()
        exact_p[columns] = p
        return replace(self, exact_p=exact_p)

    @property
    def null_skewness(self) -> Array:
        """The skewness of the slope, if the target were shuffled."""
        return np.asarray(self.null_third_cumulant / self.null_variance**1.5)

    @property
    def is_thin(self) -> Array:
        """Whether the result rests on the few subjects who are not at the commonest value."""
        smaller_class = np.minimum(0.5, self.target_untied_share)
        overlap = self.subjects * self.feature_untied_share * smaller_class
        return np.asarray((self.feature_untied_share < 0.5) & (overlap < THIN_OVERLAP))

    @property
    def needs_robust_test(self) -> Array:
        """Whether unequal spreads, or correlated rows, could mislead the shuffle."""
        is_tiny = (self.subjects <= TINY_COHORT) & (self.term_count == 0)
        return np.asarray((self.is_exchangeable == 0) | ~(is_tiny | self.is_thin))


def estimate_rank_slopes(x: Layouts, design: Design, threads: int) -> Estimates:
    """Regresses the Copeland scores of each lazy column on the design's target."""
    workers = worthwhile_threads(COST * x.coded.count * len(design.subjects), threads)
    is_sparse = any(isinstance(block, SparseBlock) for block in x.coded.blocks)
    kinds = design.kinds_of_rows(x.coded.row_batches.codes) if is_sparse else None
    work = RankSlopes(x.store, design, kinds, workers)
    work.run(workers)
    return Estimates.from_table(np.asarray(work.results))


def estimate_value_slopes(values: Array, weights: Array, design: Design, threads: int) -> Estimates:
    """Regresses values [column, subject] as they are, by weighted least squares."""
    workers = worthwhile_threads(COST * values.size, threads)
    work = ValueSlopes(np.ascontiguousarray(values), np.ascontiguousarray(weights), design, workers)
    work.run(workers)
    return Estimates.from_table(np.asarray(work.results))
