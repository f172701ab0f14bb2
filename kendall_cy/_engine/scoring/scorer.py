"""X with its Y and Z: the sweeps that scores, matrices and selectors are made of."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._columns.classes import find_classes
from ..._columns.coded import Coded
from ..._core.measures import Measure
from ..._inputs.arguments import read_flag
from ..._inputs.operands import Operands
from ..._inputs.pipeline import read_operands
from ..._runtime.limits import check_size
from ..._runtime.pandas import pd
from ..._runtime.progress import track
from ..._runtime.threads import spans
from ..._study.study import Study
from ..._types import Array, Labels, Matrix, Scores, Table
from ..counting.layouts import Layouts
from ..counting.sweeps import NO_TARGET, Sweeper
from .copeland import Copeland, check_has_ranks
from .discount import blend, discount_candidates, without_x
from .suspects import Suspects

SCORES_PER_BAND = 1 << 20
VALUES_WORTH_SKIPPING = 200_000  # With fewer, a whole sweep is as quick as deciding what to skip.


def label_scores(values: Array, names: "Labels | None") -> Scores:
    return values if names is None else pd.Series(values, index=names.view(), copy=False)


def label_matrix(values: Array, rows: Any, columns: "Labels | None") -> Matrix:
    if rows is None or columns is None:
        return values
    return pd.DataFrame(
        values,
        index=rows if isinstance(rows, range) else rows.copy(),
        columns=columns.copy(),
        copy=False,
    )


def check_matrix_fits(rows: int, columns: int) -> None:
    check_size(
        8 * rows * columns,
        f"A matrix of {rows:,} x {columns:,}",
        "Select columns first, or use miMatrix or top_edges of kendall_cy.dask.",
    )


def mean_over_targets(scores: Array, targets: int) -> Array:
    """Averages [job, column], in which each run of `targets` jobs differs only in the target."""
    if targets == 1:
        return scores
    # Added one by one, so that the rounding does not depend on the shape of the array.
    runs = scores.reshape(-1, targets, scores.shape[1])
    total = runs[:, 0].copy()
    for target in range(1, targets):
        total += runs[:, target]
    total /= targets
    return total


class Scorer:
    """`layouts` are those of operands.x, if they exist already.

    `outside` holds columns from another chunk of the same table, numbered on from x, Y and Z.
    """

    def __init__(
        self,
        operands: Operands,
        threads: int,
        progress: bool = False,
        *,
        layouts: Layouts | None = None,
        outside: Coded | None = None,
    ) -> None:
        x, y, z = operands.x, operands.y, operands.z
        self.operands, self.count, self.names, self.progress = operands, x.count, x.names, progress
        self.threads, self.sources = threads, operands.sources
        self.eligible: Array | None = None  # The columns that may be chosen, unless all may.
        self.categories: list[Array] = []
        self.study: Study | None = None
        end = self.count + (y.count if y else 0)
        self._targets = list(range(self.count, end)) or [NO_TARGET]
        self._z = [end] if z else []
        self.first_outside = end + len(self._z)
        # With more given columns than this, a sweep of Y visits every pair.
        self._cheap_depth = (0 if y and y.is_censored else 1) - len(self._z)
        self._classes = find_classes(y) if y else None
        fixed = [columns for columns in (y, z, outside) if columns is not None]
        self._sweeper = Sweeper(layouts or Layouts(x), fixed, threads)
        self._discounts = operands.nan_policy == "discount" and any(
            columns.is_incomplete.any() for columns in (x, outside) if columns is not None
        )
        self._ungiven_scores: dict[Measure, Array] = {}
        self.skipping_pays = x.count * x.row_batches.rows > VALUES_WORTH_SKIPPING

    @classmethod
    def from_inputs(
        cls, X: Table, threads: object, nan_policy: object, progress: object, **others: Any
    ) -> "Scorer":
        """For praznik's functions, which take their operands as they are given."""
        operands, count = read_operands(X, others, nan_policy, threads)
        return cls(operands, count, read_flag(progress, "progress"))

    @cached_property
    def suspects(self) -> Suspects:
        return Suspects.of(self.operands)

    def copeland(self) -> tuple[Copeland, Coded]:
        y = self.operands.y
        assert y is not None
        check_has_ranks(self.operands.x.is_lazy and y.is_lazy)
        return Copeland(self._sweeper.x, self.threads), y

    def warn_of_unseen(self) -> None:
        """Only a Problem knows enough to."""

    def check_time(self, depths: Sequence[tuple[int, int]]) -> None:
        """Refuses hours. `depths` pairs a count of given columns with its sweeps."""
        if not self.operands.x.is_lazy:
            return
        sweeper, target, jobs = self._sweeper, self._targets[0], len(self._targets)
        deep = [(depth + len(self._z), n) for depth, n in depths if depth > self._cheap_depth]
        sweeper.check_time([(sweeper.plan(target, self._classes, d, jobs), n) for d, n in deep])

    def sweep(
        self,
        measure: Measure,
        givens: Sequence[Sequence[int]],
        *,
        target: int | None = None,
        active: Array | None = None,
        progress: bool = False,
    ) -> Array:
        """Scores [set of given columns, column] against a column or, by default, against Y.

        Z, if there is one, is given as well.
        """
        if target is not None:
            jobs = np.array([(target, *given, *self._z) for given in givens], np.int64)
            scores = self._against_columns(measure, jobs, active=active, progress=progress)
            # A column that never meets the target shares nothing with it.
            return (
                np.where(np.isnan(scores) & _all_or(active), 0, scores)
                if self._discounts
                else scores
            )
        scores = self._against_y(measure, givens, active=active, progress=progress)
        return mean_over_targets(scores, len(self._targets))

    def _against_y(
        self,
        measure: Measure,
        givens: Sequence[Sequence[int]],
        *,
        active: Array | None = None,
        progress: bool = False,
    ) -> Array:
        """With a row for each set of given columns and each column of Y."""
        sweeper = self._sweeper
        jobs = np.array(
            [(y, *given, *self._z) for given in givens for y in self._targets], np.int64
        )

        def sweep(measure: Measure, active: Array | None) -> Array:
            return sweeper.sweep(
                measure, jobs, active=active, classes=self._classes, progress=progress
            )

        if not self._discounts:
            return sweep(measure, active)
        scores = discount_candidates(
            sweeper, sweep, measure, jobs, active, 0 if givens[0] else np.nan
        )
        if not any(sweeper.column(column).is_incomplete[0] for given in givens for column in given):
            return scores
        alone = np.delete(jobs, np.s_[1 : 1 + len(givens[0])], axis=1)
        complete, possible = (without_x(sweeper, Measure.OBSERVATIONS, j) for j in (jobs, alone))
        otherwise = np.tile(self._ungiven(measure), (len(givens), 1))
        with np.errstate(invalid="ignore"):
            return np.where(_all_or(active), blend(scores, complete / possible, otherwise), np.nan)

    def _ungiven(self, measure: Measure) -> Array:
        if measure not in self._ungiven_scores:
            self._ungiven_scores[measure] = self._against_y(measure, [[]])
        return self._ungiven_scores[measure]

    def _against_columns(
        self,
        measure: Measure,
        jobs: Array,
        *,
        active: Array | None = None,
        progress: bool = False,
        is_symmetric: bool = False,
    ) -> Array:
        """The targets are features too, so a discount is for what either of the two lacks."""
        sweeper = self._sweeper
        scores = sweeper.sweep(
            measure, jobs, active=active, progress=progress, is_symmetric=is_symmetric
        )
        if self._discounts:
            alone = np.array([[NO_TARGET, *jobs[0, 1:]]], np.int64)
            possible = without_x(sweeper, Measure.OBSERVATIONS, alone)
            for band in spans(len(jobs), SCORES_PER_BAND // self.count):
                complete = sweeper.sweep(Measure.OBSERVATIONS, jobs[band], active=active)
                with np.errstate(invalid="ignore"):
                    scores[band] *= complete[:, : scores.shape[1]] / possible
        return scores

    def scores(self, measure: Measure) -> Scores:
        """Each column against Y, given Z."""
        self.check_time([(0, 1)])
        values = self.sweep(measure, [[]], progress=self.progress)[0]
        if measure != Measure.ENTROPY:
            self.suspects.warn_of_best(values)
        return label_scores(values, self.names)

    def by_feature(self, scores: Array) -> Array:
        """A nominal feature scores as its best indicator."""
        if self.sources is None:
            return scores
        best = np.full(self.sources.max() + 1, np.nan)
        np.fmax.at(best, self.sources, scores)
        return best

    def each_target(self, measure: Measure) -> Array:
        """Scores [column of Y, column]."""
        check_matrix_fits(len(self._targets), self.count)
        return self._against_y(measure, [[]], progress=self.progress)

    def given_each(self, measure: Measure) -> Iterator[tuple[slice, Array]]:
        """Bands of [given column, column] against Y, with NaN where the two are the same."""
        self.check_time([(1, self.count)])
        bands = spans(self.count, SCORES_PER_BAND // (self.count * len(self._targets)))
        for rows in track(bands, self.progress and len(bands) > 1, "block"):
            givens = [[column] for column in range(rows.start, rows.stop)]
            scores = self.sweep(measure, givens, progress=self.progress and len(bands) == 1)
            np.fill_diagonal(scores[:, rows], np.nan)
            yield rows, scores

    def against(self, measure: Measure, targets: Array, *, active: Array | None = None) -> Array:
        """Scores [target column, column], given Z."""
        check_matrix_fits(len(targets), self.count)
        return self._against_columns(
            measure, _jobs(targets, self._z), active=active, progress=self.progress
        )

    def all_pairs(self, measure: Measure, is_symmetric: bool) -> Array:
        """Scores [target column, column] of all the columns, given Z."""
        check_matrix_fits(self.count, self.count)
        jobs = _jobs(np.arange(self.count), self._z)
        return self._against_columns(
            measure, jobs, progress=self.progress, is_symmetric=is_symmetric
        )

    def among_earlier(self, measure: Measure, given: int) -> Array:
        """Scores [target column, column] of a symmetric measure, before the given column."""
        return self._against_columns(measure, _jobs(np.arange(given), [given]), is_symmetric=True)


def _all_or(active: Array | None) -> Array | bool:
    return True if active is None else active


def _jobs(targets: Array, given: Sequence[int]) -> Array:
    jobs = np.empty((len(targets), 1 + len(given)), np.int64)
    jobs[:, 0], jobs[:, 1:] = targets, given
    return jobs
