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
from ..._columns.classes import Classes, find_classes
from ..._core.forward import Elimination, Gains
from ..._runtime.limits import check_size
from ..._runtime.threads import blas_threads, worthwhile_threads
from ..._types import Array
from ..scoring.copeland import target_leads
from .ground import LEAST_RIDGE, Ground, earned_by_chance, first_of

NEGLIGIBLE = 1e-10  # An eigenvalue below this share of the greatest is rounding.


class ForwardTally(ABC):
    """`_signals` are [target or class, column]: what the chosen columns leave of each."""

    def __init__(self, ground: Ground, eligible: Array | None, threads: int) -> None:
        self._scores, self._threads, self._rows = ground.scores, threads, ground.y.row_batches.rows
        squares = ground.scores.squares()
        # A product times the scales of its two columns is their covariance.
        self._scales = 1 / np.sqrt(np.where(squares > 0, squares, np.inf))
        self._is_open = (squares > 0) if eligible is None else (squares > 0) & eligible
        self._ridge = LEAST_RIDGE + ground.ridge_of_width(len(squares))
        self._variances = (squares > 0) + LEAST_RIDGE + ground.ridge_of_width(len(squares))
        self._signals = self._factors = np.empty((0, len(squares)))
        self._factor_count = 0
        self.chosen: list[int] = []
        if ground.terms is not None and len(ground.terms):
            self._start_with(ground.in_memory.projections(ground.terms) * self._scales)
        # For each category that is still to be had, by its first column: those, and their
        # covariances.
        self._categories: dict[int, tuple[Array, Array]] = {}
        self._is_single = np.ones(len(squares), bool)
        for columns in ground.categories:
            self._is_single[columns] = False
            if len(columns := columns[self._is_open[columns]]):
                with blas_threads(1):
                    own = ground.in_memory.of_columns(columns).dense_scores()
                    self._categories[int(columns[0])] = columns, own @ own.T / self._rows

    def _start_with(self, factors: Array) -> None:
        """Takes these out of the columns, before any is chosen."""
        self._variances -= np.einsum("fc,fc->c", factors, factors)
        self._factors = np.concatenate([self._factors, factors])
        self._factor_count = len(self._factors)

    @property
    @abstractmethod
    def relevance(self) -> Array:
        """What each column would gain as the first."""

    @abstractmethod
    def _gains(self, variances: Array) -> Array:
        """The greatest marks the best column. They are NaN where the variance is."""

    @abstractmethod
    def _worth(self, explained: Array, chance: float) -> float:
        """Of columns that explain [signal, signal], and `chance` times what one would by chance."""

    @abstractmethod
    def _explained(self, column: int) -> Array: ...

    def _of_category(self, first: int) -> tuple[Array, float]:
        """Its levels together or, if that is worth more, its best level alone."""
        columns, covariances = self._categories[first]
        factors, signals = self._factors[: self._factor_count, columns], self._signals[:, columns]
        with blas_threads(1):
            left = covariances - factors.T @ factors
            inverse = np.linalg.inv(left + self._ridge * np.eye(len(columns)))
            whole = signals @ inverse @ signals.T, earned_by_chance(float((inverse * left).sum()))
        best = columns[np.argmax(signals.var(axis=0) if len(signals) > 1 else abs(signals[0]))]
        alone = self._explained(best), 2 * math.log(len(columns))
        return max(whole, alone, key=lambda each: self._worth(*each))

    def value_of(self, column: int) -> float:
        first = self._first_of(column)
        return self._worth(
            *((self._explained(column), 0) if first is None else self._of_category(first))
        )

    def _first_of(self, column: int) -> int | None:
        found = (first for first, (columns, _) in self._categories.items() if column in columns)
        return None if self._is_single[column] else next(found, None)

    def _with_categories(self, gains: Array) -> Array:
        for first, (columns, _) in self._categories.items():
            gains[columns] = self.value_of(first)
        return gains

    def best(self, precedence: Array | None) -> int | None:
        """The best single column competes with each whole category. Equal columns tie exactly."""
        gains = self._gains(np.where(self._is_open & self._is_single, self._variances, np.nan))
        most = np.fmax.reduce(gains, initial=-np.inf)
        if most <= 0 and not self.chosen and not self._categories:
            return None
        single = None if most == -np.inf else first_of(gains == most, precedence)
        if not self._categories:
            return single
        categories = list(self._categories)
        if precedence is not None:
            categories.sort(key=precedence.item)
        return max(categories if single is None else [single, *categories], key=self.value_of)

    def _with_new_factor(self) -> Array:
        """The factors so far, and room for one more."""
        count, columns = self._factor_count, len(self._scales)
        if count == len(self._factors):
            earlier, self._factors = self._factors, np.empty((2 * count + 32, columns))
            self._factors[:count] = earlier
        self._factor_count += 1
        return self._factors[: count + 1]

    def choose(self, column: int) -> None:
        first = self._first_of(column)
        if self._is_single[column] or first is not None:
            self._gain(
                *((self._explained(column), 0) if first is None else self._of_category(first))
            )
            for each in [column] if first is None else self._categories.pop(first)[0].tolist():
                self._take_out(each)

    @abstractmethod
    def _gain(self, explained: Array, chance: float) -> None:
        """Notes what a choice has achieved."""

    def _take_out(self, column: int) -> None:
        factors = self._with_new_factor()
        products = self._scores.products(self._scores.leads(column))
        np.multiply(products, self._scales * self._scales[column], out=factors[-1])
        step = Elimination(factors, self._signals, self._variances, column)
        step.run(worthwhile_threads((factors.size + self._signals.size) / 2, self._threads))
        self._is_open[column] = False
        self.chosen.append(column)


class OrderedTally(ForwardTally):
    """A column gains the share of the variance of the target's scores that it explains."""

    def __init__(self, ground: Ground, eligible: Array | None, threads: int) -> None:
        super().__init__(ground, eligible, threads)
        if ground.adjusted is None:
            batches, leads = ground.y.row_batches, target_leads(ground.y)
            targets = leads / batches.sizes[batches.codes]
            products = np.array([ground.scores.products(each) for each in leads])
        else:
            targets, products = ground.adjusted, ground.in_memory.projections(ground.adjusted)
        sizes, self._unexplained = np.sqrt((targets**2).sum(axis=1)), 1.0
        self._signals = np.ascontiguousarray(
            products * self._scales / np.where(sizes > 1e-9, sizes, np.inf)[:, None]
        )
        self._relevance = self._with_categories(self._gains(self._variances))

    @property
    def relevance(self) -> Array:
        return self._relevance

    def _gains(self, variances: Array) -> Array:
        gains: Array = np.einsum("tc,tc->c", self._signals, self._signals) / variances
        return gains / len(self._signals)

    def _explained(self, column: int) -> Array:
        """Only its trace counts."""
        signal = self._signals[:, column]
        return np.array([[signal @ signal / len(signal) / self._variances[column]]])

    def _worth(self, explained: Array, chance: float) -> float:
        return float(explained.trace() / len(explained) - chance * self._unexplained / self._rows)

    def _gain(self, explained: Array, chance: float) -> None:
        self._unexplained -= max(0, self._worth(explained, chance))


class ClassTally(ForwardTally):
    """A column gains what it takes off the mean of exp(-D / 8) over every two classes.

    D is their squared Mahalanobis distance, and exp(-D / 8) is Bhattacharyya's bound on their
    confusion. So the effort goes to the classes that are still confused, however small they are.
    """

    def __init__(
        self, ground: Ground, classes: Classes, eligible: Array | None, threads: int
    ) -> None:
        super().__init__(ground, eligible, threads)
        batches = ground.y.row_batches
        count = classes.width
        check_size(
            48 * count * (count + len(self._scales)),
            f"The means of {count:,} classes",
            "Use fewer classes, or read the target as ordered.",
        )
        # The class means leave the products and not the table, which so stays sparse.
        products = _class_products(classes, batches)
        sums = ground.scores.label_sums(classes.labels, count) * self._scales
        if self._factor_count and ground.terms is not None:  # The covariates leave the classes too.
            shares = np.array([np.bincount(classes.labels, term, count) for term in ground.terms])
            products -= np.einsum("tk,tl->kl", shares, shares)
            sums = sums - np.einsum("tk,tc->kc", shares, self._factors)
        root = _root_of_inverse(products)
        factors = np.einsum("kf,kc->fc", root, np.ascontiguousarray(sums))
        self._start_with(factors)
        self._signals = np.einsum("kf,fc->kc", root * math.sqrt(batches.rows), factors, order="C")
        self._at_first = self._signals.copy(), self._variances.copy()
        self._distances = np.zeros((count, count))
        np.fill_diagonal(self._distances, np.inf)
        self._ordered_pairs = count * (count - 1)
        self._chance = _distances_of(root @ root.T)  # What one column adds to them by chance.
        self._of_categories = self._with_categories(np.full(len(self._scales), np.nan))

    def _run_gains(self, means: Array, variances: Array, weights: Array, wants_best: bool) -> Array:
        workers = worthwhile_threads(weights.size * len(variances) / 4, self._threads)
        gains = Gains(means, variances, weights, wants_best, workers)
        gains.run(workers)
        return np.asarray(gains.gains)

    @cached_property
    def relevance(self) -> Array:
        weights = np.full(self._distances.shape, 2 / self._ordered_pairs)
        gains = self._run_gains(*self._at_first, weights, wants_best=False)
        return np.where(np.isnan(self._of_categories), gains, self._of_categories)

    def _gains(self, variances: Array) -> Array:
        # Relative to the closest two classes, so that the weights do not all vanish.
        weights = np.exp((self._distances.min() - self._distances) / 8)
        return self._run_gains(self._signals, variances, weights, wants_best=True)

    def _explained(self, column: int) -> Array:
        means = self._signals[:, column]
        added: Array = (means[:, None] - means) ** 2 / self._variances[column]
        return -added / 2  # It has the same distances, without the rounding of large products.

    def _added(self, explained: Array, chance: float) -> Array:
        added = _distances_of(explained)
        return np.maximum(0, added - chance * self._chance) if chance else added

    def _worth(self, explained: Array, chance: float) -> float:
        falls = np.exp(-self._distances / 8) * -np.expm1(-self._added(explained, chance) / 8)
        return float(falls.sum() / self._ordered_pairs)

    def _gain(self, explained: Array, chance: float) -> None:
        self._distances += self._added(explained, chance)


def _distances_of(products: Array) -> Array:
    """Squared, between vectors that have these products with each other."""
    own = products.diagonal()
    distances: Array = own[:, None] + own - 2 * products
    return distances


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
    ground: Ground, columns: int, k: int, eligible: Array | None, threads: int
) -> ForwardTally:
    """Two classes count as an ordered target, which picks the same columns."""
    classes = find_classes(ground.y)
    steps = min(columns, k + sum(sorted(map(len, ground.categories))[-k:]))
    check_size(24 * steps * columns, f"Selecting {k:,} features", "Use a smaller k.")
    if classes is None or classes.labels.min() < 0:
        return OrderedTally(ground, eligible, threads)
    return ClassTally(ground, classes, eligible, threads)
