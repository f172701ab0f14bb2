"""Forward rank selection: forward selection with a ridge, on standardised Copeland scores.

docs/statistics.md describes the method, under its name. Let U be the Copeland scores of
the columns, each scaled to a mean square of 1, and C = UᵀU / rows + ridge · I. Each column j has

    a variance   v[j]: at first C[j, j]
    signals      s[:, j]: at first its correlation with the target, or its mean in each class

and its gain is a function of the two, which `OrderedSearch` and `ClassSearch` define. Choosing the
column b takes it out of all the others, by one step of a Cholesky factorisation of C:

    f[j]     = (C[b, j] - Σ g[b] · g[j], over the earlier factors g) / √v[b]
    s[:, j] -= s[:, b] · f[j] / √v[b]
    v[j]    -= f[j]²

So a step costs one product of the table with a column. The covariates, and the classes of a nominal
target, are taken out first, as factors that have no ridge.

`einsum` does the small products, since BLAS would round a column by its position, and start threads
that nobody asked for.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._columns.batches import Batches
from ..._columns.classes import Classes, find_classes
from ..._core.forward import Elimination, Gains
from ..._runtime.limits import check_size
from ..._runtime.threads import blas_threads, worthwhile_threads
from ..._types import Array
from ..scoring.copeland import target_leads
from .forward_inputs import LEAST_RIDGE, ForwardInputs, break_tie, earned_by_chance

NEGLIGIBLE = 1e-10  # An eigenvalue below this share of the greatest is rounding.


class Category(NamedTuple):
    """A nominal feature, whose indicators are judged and chosen together."""

    columns: Array  # The positions of the indicators that may be chosen.
    correlations: Array  # [indicator, indicator], before anything is taken out.


class Contribution(NamedTuple):
    """What a column or a category would add to the chosen ones."""

    # S V⁻¹ Sᵀ, [signal, signal], for columns with the signals S and the covariances V. For one
    # column it may be another matrix that has the same gain.
    explained: Array
    penalty: float = 0  # To be deducted, in units of what one column explains by chance.


class ForwardSearch(ABC):
    """The state of FRS between two steps: what the chosen columns leave of each column.

    `_variances` [column], `_signals` [target or class, column] and `_factors` [factor, column] are
    the v, s and f of the module's formulas. A subclass sets the signals, and defines the gain.
    """

    relevance: Array  # What each column would gain if it were chosen first.

    def __init__(self, inputs: ForwardInputs, eligible: Array | None, threads: int) -> None:
        self._scores = inputs.scores
        self._threads = threads
        self._rows = inputs.y.row_batches.rows
        squares = inputs.scores.squares()
        width, varies = len(squares), squares > 0
        # A product times the scales of its two columns is their correlation.
        self._scales = 1 / np.sqrt(np.where(varies, squares, np.inf))
        self._is_candidate = varies if eligible is None else varies & eligible
        self._ridge = LEAST_RIDGE + inputs.ridge_of_width(width)
        # A standardised column has a variance of 1, and a constant one of 0.
        self._variances = varies + LEAST_RIDGE + inputs.ridge_of_width(width)
        self._signals = self._factors = np.empty((0, width))
        self._factor_count = 0  # `_factors` may have spare rows beyond these.
        self._has_chosen = False
        if inputs.covariate_basis is not None and len(inputs.covariate_basis):
            self._partial_out(inputs.in_memory.projections(inputs.covariate_basis) * self._scales)
        # The categories that can still be chosen. Each goes by its first column, its key.
        self._categories: dict[int, Category] = {}
        self._is_single = np.ones(width, bool)  # Whether a column is no part of a category.
        for indicators in inputs.categories:
            self._is_single[indicators] = False
            columns = indicators[self._is_candidate[indicators]]
            if len(columns):
                with blas_threads(1):
                    scores = inputs.in_memory.of_columns(columns).dense_scores()
                    correlations = scores @ scores.T / self._rows
                self._categories[int(columns[0])] = Category(columns, correlations)

    @abstractmethod
    def _column_gains(self, variances: Array) -> Array:
        """A number for each column, the greatest for the best one. A variance of NaN gives NaN."""

    @abstractmethod
    def _explained_by(self, column: int) -> Array:
        """The `Contribution.explained` of one column."""

    @abstractmethod
    def _gain(self, contribution: Contribution) -> float:
        """The score of a step that makes this contribution, after its penalty."""

    @abstractmethod
    def _record(self, contribution: Contribution) -> None:
        """Adds a chosen contribution to the fit so far, which later gains depend on."""

    def best(self, precedence: Array | None) -> int | None:
        """The column to choose next, or None if there is none.

        The best single column competes with each whole category. Equal columns tie exactly.
        """
        competes = self._is_candidate & self._is_single
        gains = self._column_gains(np.where(competes, self._variances, np.nan))
        greatest = np.fmax.reduce(gains, initial=-np.inf)
        if greatest <= 0 and not self._has_chosen and not self._categories:
            return None  # No column goes with the target at all.
        single = None if greatest == -np.inf else break_tie(gains == greatest, precedence)
        if not self._categories:
            return single
        keys = list(self._categories)
        if precedence is not None:
            keys.sort(key=precedence.item)  # Of equal values, `max` takes the first.
        return max(keys if single is None else [single, *keys], key=self.value_of)

    def value_of(self, column: int) -> float:
        """The gain of choosing this column next, with the whole of any category that it is in."""
        return self._gain(self._contribution(column))

    def choose(self, column: int) -> None:
        """Takes this column, or the whole category that it is in, out of all the others."""
        key = self._category_key(column)
        if key is None and not self._is_single[column]:
            return  # This indicator was taken out with its category, or is no candidate.
        self._record(self._contribution(column))
        for member in [column] if key is None else self._categories.pop(key).columns.tolist():
            self._eliminate(member)

    def _category_key(self, column: int) -> int | None:
        """The key of the category that holds this column, if that can still be chosen."""
        keys = (key for key, category in self._categories.items() if column in category.columns)
        return None if self._is_single[column] else next(keys, None)

    def _contribution(self, column: int) -> Contribution:
        """What a column would add.

        A category adds its levels together or, if that gains more, its best level alone.
        """
        key = self._category_key(column)
        if key is None:
            return Contribution(self._explained_by(column))
        columns, correlations = self._categories[key]
        factors = self._factors[: self._factor_count, columns]
        signals = self._signals[:, columns]
        with blas_threads(1):
            partial_covariances = correlations - factors.T @ factors
            inverse = np.linalg.inv(partial_covariances + self._ridge * np.eye(len(columns)))
            # The trace of the ridge regression's hat matrix counts the levels that are left.
            effective_df = float((inverse * partial_covariances).sum())
            all_levels = Contribution(signals @ inverse @ signals.T, earned_by_chance(effective_df))
        strengths = signals.var(axis=0) if len(signals) > 1 else abs(signals[0])
        best_level = columns[np.argmax(strengths)]
        # The greatest of L chi-squared values, each of one degree of freedom, grows as 2 ln L.
        one_level = Contribution(self._explained_by(best_level), 2 * math.log(len(columns)))
        return max(all_levels, one_level, key=self._gain)

    def _with_category_gains(self, gains: Array) -> Array:
        """Overwrites the gain of each indicator with that of its category, and returns `gains`."""
        for key, category in self._categories.items():
            gains[category.columns] = self.value_of(key)
        return gains

    def _partial_out(self, factors: Array) -> None:
        """Takes orthonormal directions out of the columns' variances, before any is chosen.

        `factors` [direction, column] are the columns' correlations with those directions.
        """
        self._variances -= np.einsum("fc,fc->c", factors, factors)
        self._factors = np.concatenate([self._factors, factors])
        self._factor_count = len(self._factors)

    def _eliminate(self, column: int) -> None:
        """Makes the Cholesky step of the module's formulas, for this column as b."""
        count = self._factor_count
        if count == len(self._factors):  # The array doubles, so that it is seldom copied.
            earlier = self._factors
            self._factors = np.empty((2 * count + 32, len(self._scales)))
            self._factors[:count] = earlier
        self._factor_count += 1
        factors = self._factors[: count + 1]
        # The last row starts as C[b], which `Elimination` turns into the new factor in place.
        products = self._scores.products(self._scores.leads(column))
        np.multiply(products, self._scales * self._scales[column], out=factors[-1])
        step = Elimination(factors, self._signals, self._variances, column)
        step.run(worthwhile_threads((factors.size + self._signals.size) / 2, self._threads))
        self._is_candidate[column] = False
        self._has_chosen = True


class OrderedSearch(ForwardSearch):
    """FRS for a number, a time or two classes.

    A column gains s² / v, the share of the variance of the target's scores that it explains. If the
    target has several columns, the gain is the mean over those.
    """

    def __init__(self, inputs: ForwardInputs, eligible: Array | None, threads: int) -> None:
        super().__init__(inputs, eligible, threads)
        if inputs.target_residuals is None:
            batches = inputs.y.row_batches
            leads = target_leads(inputs.y)
            targets = leads / batches.sizes[batches.codes]
            products = np.array([inputs.scores.products(target) for target in leads])
        else:
            targets = inputs.target_residuals
            products = inputs.in_memory.projections(targets)
        norms = np.sqrt((targets**2).sum(axis=1))
        norms = np.where(norms > 1e-9, norms, np.inf)  # A constant target gives signals of 0.
        self._signals = np.ascontiguousarray(products * self._scales / norms[:, None])
        self._unexplained = 1.0  # The share of the target's variance that is left.
        self.relevance = self._with_category_gains(self._column_gains(self._variances))

    def _column_gains(self, variances: Array) -> Array:
        gains: Array = np.einsum("tc,tc->c", self._signals, self._signals) / variances
        return gains / len(self._signals)

    def _explained_by(self, column: int) -> Array:
        """Only the mean of the diagonal counts, so a 1 by 1 matrix of that mean stands in."""
        signal = self._signals[:, column]
        return np.array([[signal @ signal / len(signal) / self._variances[column]]])

    def _gain(self, contribution: Contribution) -> float:
        explained, penalty = contribution
        # By chance, one column explains 1 / rows of the variance that is left.
        return float(explained.trace() / len(explained) - penalty * self._unexplained / self._rows)

    def _record(self, contribution: Contribution) -> None:
        self._unexplained -= max(0, self._gain(contribution))


class ClassSearch(ForwardSearch):
    """FRS for more than two classes.

    A column gains what it takes off the mean of exp(-D / 8) over every two classes. D is their
    squared Mahalanobis distance, and exp(-D / 8) is Bhattacharyya's bound on their confusion. So
    the effort goes to the classes that are still confused, however small they are.

    The signals are the class means, and the variances are those within the classes. So column j
    adds (s[a, j] - s[b, j])² / v[j] to the D of the classes a and b.
    """

    def __init__(
        self, inputs: ForwardInputs, classes: Classes, eligible: Array | None, threads: int
    ) -> None:
        super().__init__(inputs, eligible, threads)
        count = classes.width
        advice = "Use fewer classes, or read the target as ordered."
        size = 48 * count * (count + len(self._scales))
        check_size(size, f"The means of {count:,} classes", advice)
        # The class means are the coefficients (MᵀM)⁺ MᵀU of a regression on the classes' centred
        # indicators M. They are taken out of the products and not the table, which so stays sparse.
        gram = _indicator_products(classes, inputs.y.row_batches)  # MᵀM
        class_sums = inputs.scores.label_sums(classes.labels, count) * self._scales  # MᵀU / √rows
        basis = inputs.covariate_basis
        if self._factor_count and basis is not None:  # The covariates are taken out of M too.
            term_sums = np.array([np.bincount(classes.labels, term, count) for term in basis])
            gram -= np.einsum("tk,tl->kl", term_sums, term_sums)
            class_sums = class_sums - np.einsum("tk,tc->kc", term_sums, self._factors)
        root = _root_of_inverse(gram)  # The columns of M @ root are orthonormal.
        factors = np.einsum("kf,kc->fc", root, np.ascontiguousarray(class_sums))
        self._partial_out(factors)
        self._signals = np.einsum("kf,fc->kc", root * math.sqrt(self._rows), factors, order="C")
        self._first_means = self._signals.copy()  # These two are kept for `relevance`.
        self._first_variances = self._variances.copy()
        self._distances = np.zeros((count, count))  # D, [class, class], in the chosen columns.
        np.fill_diagonal(self._distances, np.inf)  # A class is never confused with itself.
        self._ordered_pairs = count * (count - 1)
        # What one column adds to D by chance. In the simplest design it is 1 / n[a] + 1 / n[b].
        self._chance_distances = _squared_distances(root @ root.T)
        self._category_relevance = self._with_category_gains(np.full(len(self._scales), np.nan))

    @cached_property
    def relevance(self) -> Array:  # type: ignore[override]  # A cached property is writable.
        """Each column's gain as the first, which is worked out only if it is asked for."""
        weights = np.full(self._distances.shape, 2 / self._ordered_pairs)
        gains = self._run_gains(self._first_means, self._first_variances, weights, wants_best=False)
        return np.where(np.isnan(self._category_relevance), gains, self._category_relevance)

    def _run_gains(self, means: Array, variances: Array, weights: Array, wants_best: bool) -> Array:
        """For each column, Σ weights[a, b] · (1 - exp(-added D / 8)) over the classes a > b.

        With `wants_best`, a column that is sure not to be the best may get 0 instead.
        """
        workers = worthwhile_threads(weights.size * len(variances) / 4, self._threads)
        work = Gains(means, variances, weights, wants_best, workers)
        work.run(workers)
        return np.asarray(work.gains)

    def _column_gains(self, variances: Array) -> Array:
        # The confusions are relative to the closest two classes, so that they do not all vanish.
        weights = np.exp((self._distances.min() - self._distances) / 8)
        return self._run_gains(self._signals, variances, weights, wants_best=True)

    def _explained_by(self, column: int) -> Array:
        """A matrix with the same distances as s sᵀ / v, without the rounding of large products."""
        means = self._signals[:, column]
        distances: Array = (means[:, None] - means) ** 2 / self._variances[column]
        return -distances / 2

    def _added_distances(self, contribution: Contribution) -> Array:
        """What a contribution adds to D, [class, class], after its penalty."""
        explained, penalty = contribution
        added = _squared_distances(explained)
        return np.maximum(0, added - penalty * self._chance_distances) if penalty else added

    def _gain(self, contribution: Contribution) -> float:
        removed_shares = -np.expm1(-self._added_distances(contribution) / 8)
        return float((np.exp(-self._distances / 8) * removed_shares).sum() / self._ordered_pairs)

    def _record(self, contribution: Contribution) -> None:
        self._distances += self._added_distances(contribution)


def _squared_distances(gram: Array) -> Array:
    """The squared distances between vectors, from the matrix of their products with each other."""
    squared_norms = gram.diagonal()
    return np.asarray(squared_norms[:, None] + squared_norms - 2 * gram)


def _indicator_products(classes: Classes, batches: Batches) -> Array:
    """The products [class, class] of the classes' indicators, each centred within the batches."""
    count = classes.width
    cells = np.bincount(batches.codes * count + classes.labels, minlength=batches.count * count)
    sizes = cells.reshape(batches.count, count)
    between_batches = np.einsum("bk,bl->kl", sizes / batches.sizes[:, None], sizes.astype(float))
    return np.asarray(np.diag(sizes.sum(axis=0)) - between_batches)


def _root_of_inverse(matrix: Array) -> Array:
    """A matrix R for which R Rᵀ is the pseudo-inverse of this symmetric matrix."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > NEGLIGIBLE * max(1, values[-1])
    return np.asarray(vectors[:, kept] / np.sqrt(values[kept]))


def start_forward_search(
    inputs: ForwardInputs, columns: int, k: int, eligible: Array | None, threads: int
) -> ForwardSearch:
    """Returns the search that suits the target, if the factors of k features fit in memory.

    Two classes count as an ordered target, which picks the same columns.
    """
    classes = find_classes(inputs.y)
    # Each indicator takes a step, so at worst the k widest categories are chosen.
    steps = min(columns, k + sum(sorted(map(len, inputs.categories))[-k:]))
    check_size(24 * steps * columns, f"Selecting {k:,} features", "Use a smaller k.")
    if classes is None or classes.labels.min() < 0:
        return OrderedSearch(inputs, eligible, threads)
    return ClassSearch(inputs, classes, eligible, threads)
