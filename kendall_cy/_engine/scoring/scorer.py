"""X with its Y and Z: the sweeps that scores, matrices and selectors are made of."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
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

SCORES_PER_BAND = 1 << 20  # A large matrix is worked out in bands of about this many scores.
VALUES_WORTH_SKIPPING = 200_000  # With fewer, a whole sweep is as quick as deciding what to skip.

Givens = Sequence[Sequence[int]]  # Sets of given columns, all of one size.


def label_scores(values: Array, names: "Labels | None") -> Scores:
    """Returns a Series if the columns have names, and otherwise the array itself."""
    return values if names is None else pd.Series(values, index=names.view(), copy=False)


def label_matrix(values: Array, rows: Any, columns: "Labels | None") -> Matrix:
    """Returns a DataFrame if both axes have labels, and otherwise the array itself."""
    if rows is None or columns is None:
        return values
    index = rows if isinstance(rows, range) else rows.copy()
    return pd.DataFrame(values, index=index, columns=columns.copy(), copy=False)


def check_matrix_fits(rows: int, columns: int) -> None:
    """Refuses a matrix of scores that is too large for the memory limit."""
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
    """Scores the columns of X against Y or against each other, always given Z if there is one.

    Columns go by number: first those of X, then Y's, then Z, and then those of `outside`, which are
    from another chunk of the same table. A job is a row of such numbers: a target, and then the
    given columns. `layouts` are those of operands.x, if they exist already.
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
        self.operands = operands
        self.count = x.count
        self.names = x.names
        self.progress = progress
        self.threads = threads
        self.sources = operands.sources  # The feature behind each column, if some became several.
        # A Problem fills in the next three.
        self.eligible: Array | None = None  # The columns that may be chosen, unless all may.
        self.categories: list[Array] = []  # The indicators of each nominal feature.
        self.study: Study | None = None
        y_end = self.count + (y.count if y else 0)
        self._targets = list(range(self.count, y_end)) or [NO_TARGET]
        self._z = [y_end] if z else []
        self.first_outside = y_end + len(self._z)  # The number of the first outside column.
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
        """Reads the operands of one of praznik's functions, which takes them as they are given."""
        operands, thread_count = read_operands(X, others, nan_policy, threads)
        return cls(operands, thread_count, read_flag(progress, "progress"))

    @cached_property
    def suspects(self) -> Suspects:
        """The warnings that are due if certain columns win."""
        return Suspects.of(self.operands)

    def copeland(self) -> tuple[Copeland, Coded]:
        """The Copeland scores of X, and the target. Both must have ranks."""
        y = self.operands.y
        assert y is not None
        check_has_ranks(self.operands.x.is_lazy and y.is_lazy)
        return Copeland(self._sweeper.x, self.threads), y

    def warn_of_unseen(self) -> None:
        """Warns of signal that FRS cannot use. Only a Problem knows enough to, so this is empty."""

    def check_time(self, depths: Sequence[tuple[int, int]]) -> None:
        """Refuses work that would take hours.

        `depths` pairs each number of given columns with how many sweeps will have that many.
        """
        if not self.operands.x.is_lazy:
            return
        plan = partial(self._sweeper.plan, self._targets[0], self._classes)
        deep = [(depth + len(self._z), n) for depth, n in depths if depth > self._cheap_depth]
        self._sweeper.check_time([(plan(depth, len(self._targets)), n) for depth, n in deep])

    def sweep(
        self,
        measure: Measure,
        givens: Givens,
        *,
        target: int | None = None,
        active: Array | None = None,
        progress: bool = False,
    ) -> Array:
        """Scores [set of given columns, column] against a column or, by default, against Y.

        Z, if there is one, is given as well. If Y has several columns, a score is the mean over
        them. `active` marks the columns to score, and the others get NaN.
        """
        if target is None:
            scores = self._against_y(measure, givens, active, progress)
            return mean_over_targets(scores, len(self._targets))
        jobs = np.array([(target, *given, *self._z) for given in givens], np.int64)
        scores = self._against_columns(measure, jobs, active=active, progress=progress)
        if not self._discounts:
            return scores
        # A column that never meets the target shares nothing with it.
        return np.where(np.isnan(scores) & _is_active(active), 0, scores)

    def _against_y(
        self, measure: Measure, givens: Givens, active: Array | None = None, progress: bool = False
    ) -> Array:
        """Scores [job, column], with a job for each set of given columns and each column of Y."""
        sweeper = self._sweeper
        rows = [(y, *given, *self._z) for given in givens for y in self._targets]
        jobs = np.array(rows, np.int64)

        def sweep(measure: Measure, active: Array | None) -> Array:
            return sweeper.sweep(
                measure, jobs, active=active, classes=self._classes, progress=progress
            )

        if not self._discounts:
            return sweep(measure, active)
        depth = len(givens[0])
        # A column that is never observed has no score of its own, and adds nothing to others.
        if_unobserved = 0 if depth else np.nan
        scores = discount_candidates(sweeper, sweep, measure, jobs, active, if_unobserved)
        if not any(sweeper.column(column).is_incomplete[0] for given in givens for column in given):
            return scores
        # Where a given column is missing, a candidate is scored as if it were not given.
        ungiven_jobs = np.delete(jobs, np.s_[1 : 1 + depth], axis=1)
        complete = without_x(sweeper, Measure.OBSERVATIONS, jobs)
        possible = without_x(sweeper, Measure.OBSERVATIONS, ungiven_jobs)
        if measure not in self._ungiven_scores:  # Each step of a selection needs the same ones.
            self._ungiven_scores[measure] = self._against_y(measure, [[]])
        ungiven_scores = np.tile(self._ungiven_scores[measure], (len(givens), 1))
        with np.errstate(invalid="ignore"):
            blended = blend(scores, complete / possible, ungiven_scores)
        return np.where(_is_active(active), blended, np.nan)

    def _against_columns(
        self,
        measure: Measure,
        jobs: Array,
        *,
        active: Array | None = None,
        progress: bool = False,
        is_symmetric: bool = False,
    ) -> Array:
        """Scores [job, column], for jobs whose targets are columns of the table.

        The targets are features too, so a discount is for what either of the two lacks.
        """
        sweeper = self._sweeper
        scores = sweeper.sweep(
            measure, jobs, active=active, progress=progress, is_symmetric=is_symmetric
        )
        if self._discounts:
            givens_alone = np.array([[NO_TARGET, *jobs[0, 1:]]], np.int64)
            possible = without_x(sweeper, Measure.OBSERVATIONS, givens_alone)
            for band in spans(len(jobs), SCORES_PER_BAND // self.count):
                complete = sweeper.sweep(Measure.OBSERVATIONS, jobs[band], active=active)
                with np.errstate(invalid="ignore"):
                    scores[band] *= complete[:, : scores.shape[1]] / possible
        return scores

    def scores(self, measure: Measure) -> Scores:
        """Scores each column against Y, given Z, and warns if the best one is suspect."""
        self.check_time([(0, 1)])
        values = self.sweep(measure, [[]], progress=self.progress)[0]
        if measure != Measure.ENTROPY:
            self.suspects.warn_of_best(values)
        return label_scores(values, self.names)

    def by_feature(self, scores: Array) -> Array:
        """Turns scores by column into scores by feature. A category gets its best indicator's."""
        if self.sources is None:
            return scores
        best = np.full(self.sources.max() + 1, np.nan)
        np.fmax.at(best, self.sources, scores)
        return best

    def each_target(self, measure: Measure) -> Array:
        """Scores [column of Y, column], given Z, without the mean over the columns of Y."""
        check_matrix_fits(len(self._targets), self.count)
        return self._against_y(measure, [[]], progress=self.progress)

    def given_each(self, measure: Measure) -> Iterator[tuple[slice, Array]]:
        """Yields the scores [given column, column] against Y, a band of given columns at a time.

        Each band comes after the slice of its given columns. A column given itself scores NaN.
        """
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
        jobs = _jobs(targets, self._z)
        return self._against_columns(measure, jobs, active=active, progress=self.progress)

    def all_pairs(self, measure: Measure, is_symmetric: bool) -> Array:
        """Scores [target column, column] of all the columns, given Z."""
        check_matrix_fits(self.count, self.count)
        jobs = _jobs(np.arange(self.count), self._z)
        return self._against_columns(
            measure, jobs, progress=self.progress, is_symmetric=is_symmetric
        )

    def among_earlier(self, measure: Measure, given: int) -> Array:
        """Scores each two of the columns before `given` by a symmetric measure, given that one."""
        return self._against_columns(measure, _jobs(np.arange(given), [given]), is_symmetric=True)


def _is_active(active: Array | None) -> Array | bool:
    """The mask of the active columns, in a form that broadcasts. None stands for all."""
    return True if active is None else active


def _jobs(targets: Array, given: Sequence[int]) -> Array:
    """A job for each target, all with the same given columns, as [job, 1 + given column]."""
    jobs = np.empty((len(targets), 1 + len(given)), np.int64)
    jobs[:, 0] = targets
    jobs[:, 1:] = given
    return jobs
