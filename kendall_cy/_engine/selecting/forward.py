"""Forward rank selection: forward selection with a ridge, on standardised Copeland scores.

Each chosen column is taken out of all the others by one step of a Cholesky factorisation, so a step
costs one product of the table with a column. `einsum` does the small products, since BLAS would
round a column by its position, and start threads that nobody asked for.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ..._columns.batches import Batches
from ..._columns.classes import Classes, find_classes, two_levels_at_most
from ..._columns.coded import Coded
from ..._columns.rows import take_rows
from ..._core.forward import Elimination, Gains
from ..._runtime.limits import check_size
from ..._runtime.threads import worthwhile_threads
from ..._types import Array
from ..scoring.copeland import CopelandSums, target_leads

# The ridge is LEAST_RIDGE + RIDGE_GROWTH * ln(columns) / rows, so a wide table is trusted less.
# Both were set on 38 real tables, and then held on 19 others.
LEAST_RIDGE, RIDGE_GROWTH = 0.02, 8
NEGLIGIBLE = 1e-10  # An eigenvalue below this share of the greatest is rounding.


class ForwardTally(ABC):
    """`_signals` are [target or class, column]: what the chosen columns leave of each."""

    def __init__(
        self, scores: CopelandSums, rows: int, eligible: Array | None, threads: int
    ) -> None:
        self._scores, self._threads = scores, threads
        squares = scores.squares()
        # A product times the scales of its two columns is their covariance.
        self._scales = 1 / np.sqrt(np.where(squares > 0, squares, np.inf))
        self._is_open = (squares > 0) if eligible is None else (squares > 0) & eligible
        self._variances = (squares > 0) + LEAST_RIDGE + RIDGE_GROWTH * math.log(len(squares)) / rows
        self._signals = self._factors = np.empty((0, len(squares)))
        self._factor_count = 0
        self.chosen: list[int] = []

    @property
    @abstractmethod
    def relevance(self) -> Array:
        """What each column would gain as the first."""

    @abstractmethod
    def _gains(self, variances: Array) -> Array:
        """The greatest marks the best column. They are NaN where the variance is."""

    @abstractmethod
    def value_of(self, column: int) -> float: ...

    def best(self) -> int | None:
        """Equal columns have equal gains to the bit, and the first of them wins."""
        gains = self._gains(np.where(self._is_open, self._variances, np.nan))
        best = np.fmax.reduce(gains, initial=-np.inf)
        if best == -np.inf or (best <= 0 and not self.chosen):
            return None
        return int(np.argmax(gains == best))

    def _with_new_factor(self) -> Array:
        """The factors so far, and room for one more."""
        count, columns = self._factor_count, len(self._scales)
        if count == len(self._factors):
            check_size(24 * count * columns, f"Selecting {count:,} features", "Use a smaller k.")
            earlier, self._factors = self._factors, np.empty((2 * count + 32, columns))
            self._factors[:count] = earlier
        self._factor_count += 1
        return self._factors[: count + 1]

    def choose(self, column: int) -> None:
        factors, products = (
            self._with_new_factor(),
            self._scores.products(self._scores.leads(column)),
        )
        np.multiply(products, self._scales * self._scales[column], out=factors[-1])
        step = Elimination(factors, self._signals, self._variances, column)
        step.run(worthwhile_threads((factors.size + self._signals.size) / 2, self._threads))
        self._is_open[column] = False
        self.chosen.append(column)


class OrderedTally(ForwardTally):
    """A column gains the share of the variance of the target's scores that it explains."""

    def __init__(
        self, scores: CopelandSums, y: Coded, eligible: Array | None, threads: int
    ) -> None:
        batches = y.row_batches
        super().__init__(scores, batches.rows, eligible, threads)
        leads = target_leads(y)
        sizes = np.sqrt(((leads / batches.sizes[batches.codes]) ** 2).sum(axis=1))
        products = np.array([scores.products(each) for each in leads])
        self._signals = products * self._scales / np.where(sizes > 0, sizes, 1)[:, None]
        self._relevance = self._gains(self._variances)

    @property
    def relevance(self) -> Array:
        return self._relevance

    def _gains(self, variances: Array) -> Array:
        gains: Array = np.einsum("tc,tc->c", self._signals, self._signals) / variances
        return gains / len(self._signals)

    def value_of(self, column: int) -> float:
        signal = self._signals[:, column]
        return float(signal @ signal / len(signal) / self._variances[column])


class ClassTally(ForwardTally):
    """A column gains what it takes off the mean of exp(-D / 8) over every two classes.

    D is their squared Mahalanobis distance, and exp(-D / 8) is Bhattacharyya's bound on their
    confusion. So the effort goes to the classes that are still confused, however small they are.
    """

    def __init__(
        self,
        scores: CopelandSums,
        classes: Classes,
        batches: Batches,
        eligible: Array | None,
        threads: int,
    ) -> None:
        super().__init__(scores, batches.rows, eligible, threads)
        count = classes.width
        check_size(
            48 * count * (count + len(self._scales)),
            f"The means of {count:,} classes",
            "Use fewer classes, or read the target as ordered.",
        )
        # The class means leave the products and not the table, which so stays sparse.
        root = _root_of_inverse(_class_products(classes, batches))
        sums = scores.label_sums(classes.labels, count) * self._scales
        factors = np.einsum("kf,kc->fc", root, np.ascontiguousarray(sums))
        self._factors, self._factor_count = factors, len(factors)
        self._variances -= np.einsum("fc,fc->c", factors, factors)
        self._signals = np.einsum("kf,fc->kc", root * math.sqrt(batches.rows), factors, order="C")
        self._at_first = self._signals.copy(), self._variances.copy()
        self._distances = np.zeros((count, count))
        np.fill_diagonal(self._distances, np.inf)
        self._ordered_pairs = count * (count - 1)

    def _run_gains(self, means: Array, variances: Array, weights: Array, wants_best: bool) -> Array:
        workers = worthwhile_threads(weights.size * len(variances) / 4, self._threads)
        gains = Gains(means, variances, weights, wants_best, workers)
        gains.run(workers)
        return np.asarray(gains.gains)

    @cached_property
    def relevance(self) -> Array:
        weights = np.full(self._distances.shape, 2 / self._ordered_pairs)
        return self._run_gains(*self._at_first, weights, wants_best=False)

    def _gains(self, variances: Array) -> Array:
        # Relative to the closest two classes, so that the weights do not all vanish.
        weights = np.exp((self._distances.min() - self._distances) / 8)
        return self._run_gains(self._signals, variances, weights, wants_best=True)

    def _added_distances(self, column: int) -> Array:
        means = self._signals[:, column]
        added: Array = (means[:, None] - means) ** 2 / self._variances[column]
        return added

    def value_of(self, column: int) -> float:
        falls = np.exp(-self._distances / 8) * -np.expm1(-self._added_distances(column) / 8)
        return float(falls.sum() / self._ordered_pairs)

    def choose(self, column: int) -> None:
        self._distances += self._added_distances(column)
        super().choose(column)


def _class_products(classes: Classes, batches: Batches) -> Array:
    """Those of the classes' indicators with each other, when each is centred within batches."""
    count = classes.width
    cells = np.bincount(batches.codes * count + classes.labels, minlength=batches.count * count)
    sizes = cells.reshape(batches.count, count)
    shared = np.einsum("bk,bl->kl", sizes / batches.sizes[:, None], sizes.astype(float))
    products: Array = np.diag(sizes.sum(axis=0)) - shared
    return products


def _root_of_inverse(matrix: Array) -> Array:
    """R, such that R Rᵀ is the pseudo-inverse."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > NEGLIGIBLE * max(1, values[-1])
    root: Array = vectors[:, kept] / np.sqrt(values[kept])
    return root


def forward_tally(
    scores: CopelandSums, y: Coded, eligible: Array | None, threads: int
) -> ForwardTally:
    """Two classes count as an ordered target, which picks the same columns."""
    has_classes = find_classes(y) is not None or (y.count == 1 and two_levels_at_most(y))
    if has_classes and not y.is_censored and 0 < y.missing[0] < y.row_batches.rows:
        labelled = np.flatnonzero(next(y.columns()) >= 0)
        scores, y = scores.of_rows(labelled), take_rows(y, labelled, 1)
    classes = find_classes(y)
    if classes is None or classes.labels.min() < 0:
        return OrderedTally(scores, y, eligible, threads)
    return ClassTally(scores, classes, y.row_batches, eligible, threads)
