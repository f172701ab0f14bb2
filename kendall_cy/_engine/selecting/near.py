"""FRS with interactions: a candidate is judged on pairs of rows that are alike so far.

It is good if those with unlike residuals lie far apart in it. That is the gradient of a kernel
ridge fit with respect to its weight (compare Chen, Stern, Wainwright and Jordan 2017). If z are the
rows' scores in the d chosen features, and T are the target's scores, then

    the kernel is         K[i, j] = exp(-NARROWNESS · |z[i] - z[j]|² / max(d, 3))
    the residuals are     r = (K + KERNEL_RIDGE · I)⁻¹ T
    a column's merit is   vᵀLv = -Σ K[i, j] · (r[i] · r[j]) · (v[i] - v[j])², over the pairs i < j

Here v is what the chosen columns leave of the column, divided by the root of its mean square plus
the ridge. Each column is also tried folded at its middle, and so is the best product of two. A fold
or a product counts for half its merit.

tests/definitions/near.py is the same method in plain NumPy, without categories or covariates. Its
arrays are [row, column]. Here they are [column, row], in 32 bits.

NumPy and SciPy may each bring their own BLAS, whose threads then fight for the cores. So only
SciPy's gets threads, and it does the large products.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._columns.classes import find_classes
from ..._columns.keys import by_least_key, row_hashes, row_keys
from ..._messages import spelled, warn
from ..._runtime.limits import check_size
from ..._runtime.threads import blas_threads, spans
from ..._study.vectors import centred
from ..._types import Array
from ..scoring.copeland import target_leads
from .forward_inputs import CAUTION, LEAST_RIDGE, ForwardInputs

NARROWNESS = 1.5  # How fast the kernel falls with the squared distance between two rows.
KERNEL_RIDGE = 3.0  # The penalty of the kernel ridge fit.
BLOCK = 1000  # The most rows that are compared with each other.
MOST_COLUMNS_TO_PAIR, MOST_CLASSES = 2000, 4  # With more of either, no products are tried.
SHORTLIST = 64  # The number of products whose merit is worked out exactly.
ROWS_PER_LOG_COLUMN = 25  # Fewer rows than this times ln(columns) get a warning.


class Target(NamedTuple):
    """The target as the kernel fit takes it, by stored row."""

    scores: Array  # [target or class, row]
    sort_key: Array  # Each row's class or unadjusted score, by which it is dealt to a block.


class Product(NamedTuple):
    """Two columns that are chosen one after the other, for what their product explains."""

    first: int
    second: int
    merit: float


def _unit_mean_square(values: Array) -> Array:
    """Scales each of [column, row] to a mean square of 1, or to 0 if it is nearly 0 already."""
    sizes = np.sqrt((values**2).mean(axis=1, keepdims=True))
    return np.asarray(values / np.where(sizes > 1e-4, sizes, np.inf))


def _scored_target(inputs: ForwardInputs) -> Target:
    """Copeland scores for a number or a time; for classes, indicators centred within batches.

    An indicator is divided by the root of its class's share, so that a small class counts.
    """
    batches = inputs.y.row_batches
    classes = find_classes(inputs.y)
    if classes is None:
        unadjusted = target_leads(inputs.y) / batches.sizes[batches.codes]
        scores = unadjusted if inputs.target_residuals is None else inputs.target_residuals
        return Target(_unit_mean_square(scores), unadjusted[0])
    indicators = (classes.labels == np.arange(classes.width)[:, None]).astype(float)
    shares = np.maximum(indicators.mean(axis=1, keepdims=True), 1e-9)
    scores = centred(indicators, batches.codes) / np.sqrt(shares)
    if inputs.covariate_basis is not None:
        scores -= scores @ inputs.covariate_basis.T @ inputs.covariate_basis
    return Target(scores / np.sqrt((scores**2).mean()), classes.labels)


def _deal_rows(inputs: ForwardInputs, target: Target) -> list[Array]:
    """The stored rows of each block, which has at most BLOCK of them.

    The rows are sorted by the target and dealt out in turn, so each block gets the whole range of
    it. Hashes of their values break ties, so the order of the user's rows does not matter.
    """
    keys = row_keys(row_hashes(inputs.in_memory.coded))
    levels = np.unique(target.sort_key, return_inverse=True)[1]
    if len(target.scores) > 1 or levels.max() < 2 * inputs.y.row_batches.count:
        levels = by_least_key(levels, keys)  # Classes have no order, so their names must not count.
    order = np.lexsort((keys, levels))
    block_count = math.ceil(len(keys) / BLOCK)
    return [order[start::block_count] for start in range(block_count)]


class InteractionSearch:
    """The state of FRS with interactions between two steps: the merit of each column.

    The rows of all its arrays lie block after block. Merits are summed over the blocks.
    """

    def __init__(
        self, inputs: ForwardInputs, columns: int, eligible: Array | None, threads: int
    ) -> None:
        rows = inputs.y.row_batches.rows
        products = min(columns, MOST_COLUMNS_TO_PAIR) ** 2
        size = 28 * rows * columns + 20 * products + 16 * min(rows, BLOCK) ** 2
        task = f"Looking for interactions among {columns:,} columns"
        check_size(size, task, "Use fewer columns or rows.")
        with blas_threads(1):
            self._lay_out(inputs)
        self._threads = threads
        self._ridge = LEAST_RIDGE + inputs.ridge_of_width(columns)
        varies = np.asarray(self._scores.any(axis=1))
        self._is_candidate = varies if eligible is None else varies & eligible
        self._categories = inputs.categories
        self._coordinates = np.empty((0, rows), np.float32)  # The z of the module's formulas.
        self._partner: int | None = None  # The second column of a product, which comes next.
        self._product_variances: Array | None = None  # [column, column], once they are needed.
        self._update_merits()
        self.relevance = self._merits / rows**2

    def _lay_out(self, inputs: ForwardInputs) -> None:
        """Makes the blocks, and the target's and the columns' arrays in their order."""
        target = _scored_target(inputs)
        blocks = _deal_rows(inputs, target)
        order = np.concatenate(blocks)
        ends = np.cumsum([len(rows) for rows in blocks]).tolist()
        self._blocks = [slice(end - len(rows), end) for rows, end in zip(blocks, ends, strict=True)]
        self._targets = target.scores.take(order, axis=1).astype(np.float32)
        self._scores = scores = inputs.in_memory.dense_scores().astype(np.float32).take(order, 1)
        self._remainders = scores.copy()  # What the covariates and the chosen columns leave.
        # A fold is how far a score is from the middle, less what the score itself says of that.
        squares = scores**2 - (scores**2).mean(axis=1, keepdims=True)
        slopes = (squares * scores).mean(axis=1, keepdims=True)
        self._folds = _unit_mean_square(squares - scores * slopes)
        if inputs.covariate_basis is not None:
            basis = inputs.covariate_basis.take(order, axis=1).astype(np.float32)
            for values in (self._remainders, self._folds):
                values -= values @ basis.T @ basis

    def _fit_block(self, rows: slice) -> Array:
        """Fits one block. Stores its residuals r, and returns the L [row, row] of its merits."""
        from scipy.linalg import cho_factor, cho_solve

        scale = np.float32(math.sqrt(2 * NARROWNESS / max(len(self._coordinates), 3)))
        points = self._coordinates[:, rows] * scale
        # One product gives all the exponents, since -|p - q|² / 2 = p · q - |p|² / 2 - |q|² / 2.
        halves = -(points**2).sum(axis=0, keepdims=True) / 2
        ones = np.ones_like(halves)
        kernel = np.vstack([points, halves, ones]).T @ np.vstack([points, ones, halves])
        np.exp(np.maximum(kernel, -30, out=kernel), out=kernel)  # The floor prevents underflow.
        np.fill_diagonal(kernel, 1 + KERNEL_RIDGE)
        with blas_threads(self._threads):
            factor = cho_factor(kernel.T, lower=True, check_finite=False)
        residuals = cho_solve(factor, self._targets[:, rows].T, check_finite=False).T
        self._residuals[:, rows] = residuals
        weights: Array = kernel  # L takes over the kernel's memory.
        weights *= residuals.T * residuals if len(residuals) == 1 else residuals.T @ residuals
        # Each row of L adds up to 0, so that vᵀLv depends only on the differences within v.
        np.fill_diagonal(weights, 0)
        np.fill_diagonal(weights, -weights.sum(axis=1))
        return weights

    def _quadratic_forms(self, weights: Array, values: Array) -> Array:
        """vᵀLv for each v of [column, row]. `weights` is L with its diagonal halved.

        L is symmetric, so one triangle of `weights` gives half of the result for half of the work.
        """
        from scipy.linalg.blas import strmm

        with blas_threads(self._threads):
            return np.asarray(2 * np.einsum("rc,cr->c", strmm(1, weights.T, values.T), values))

    def _update_merits(self) -> None:
        """Fits the target to the chosen features, and works out each column's merit anew."""
        remainders = self._remainders
        self._residuals = np.empty_like(self._targets)
        variances = np.einsum("cr,cr->c", remainders, remainders) / remainders.shape[1]
        variances += self._ridge
        straight, folded = np.zeros((2, len(remainders)))
        # The merit of a column of normal noise has a mean of tr L and a variance of 2 tr L².
        null_mean = null_variance = 0.0
        with blas_threads(1):
            for rows in self._blocks:
                weights = self._fit_block(rows)
                if self._categories:
                    null_mean += weights.trace()
                    null_variance += 2 * np.vdot(weights, weights)
                np.fill_diagonal(weights, weights.diagonal() / 2)
                straight += self._quadratic_forms(weights, remainders[:, rows])
                folded += self._quadratic_forms(weights, self._folds[:, rows])
        straight /= variances
        self._scales = 1 / np.sqrt(variances)
        self._merits = np.maximum(straight, folded / 2)
        # A category counts by all its levels or by the best one, each less a penalty for chance.
        for columns in self._categories:
            levels = len(columns)
            margin = CAUTION * (math.sqrt(levels) - 1) * math.sqrt(null_variance)
            all_levels = straight[columns].sum() - ((levels - 1) * null_mean + margin)
            penalty_of_best = math.log(levels) * math.sqrt(2 * null_variance)
            self._merits[columns] = max(all_levels, self._merits[columns].max() - penalty_of_best)

    def _cross_products(self, values: Array) -> Array:
        """The sums of products [column, column] of each two columns, in the upper triangle only."""
        from scipy.linalg.blas import ssyrk

        with blas_threads(self._threads):
            return np.asarray(ssyrk(1, values.T, trans=1, lower=1).T)

    def _weighted_cross_products(self, values: Array, weights: Array) -> Array | int:
        """The cross products over the rows of positive weight, each row counted by its weight."""
        is_positive = weights > 0
        if not is_positive.any():
            return 0
        roots = np.sqrt(weights[is_positive])
        return self._cross_products(values.compress(is_positive, axis=1) * roots)

    def _best_product(self) -> Product | None:
        """The two candidates whose product explains the most of the residuals, unless by chance.

        The merit of columns a and b is (Σ r · a · b)² / (mean(a² · b²) + ridge), with the inner sum
        over the rows. The merits for several classes add up.
        """
        values = self._remainders * (self._scales * self._is_candidate).astype(np.float32)[:, None]
        explained: Any = 0
        for residuals in self._residuals:
            # A symmetric product takes no negative weights, so each sign has a product of its own.
            positive = self._weighted_cross_products(values, residuals)
            negative = self._weighted_cross_products(values, -residuals)
            explained += (positive - negative) ** 2
        # The denominators change little between steps, so the first ones serve for a shortlist.
        if self._product_variances is None:
            mean_squares = self._cross_products(values**2) / values.shape[1]
            self._product_variances = mean_squares + np.float32(self._ridge)
        rough_merits = np.triu(explained / self._product_variances, 1)
        firsts = np.argsort(-rough_merits.max(axis=1), kind="stable")[:SHORTLIST]
        seconds = rough_merits[firsts].argmax(axis=1)
        variances = ((values[firsts] * values[seconds]) ** 2).mean(axis=1) + self._ridge
        merits = explained[firsts, seconds] / variances
        is_pair = firsts < seconds  # It is not, if a column has no merit with any later one.
        best = int((merits * is_pair).argmax())
        # For one target, the best of all the products of noise reaches about 4 ln(columns) · Σ r².
        threshold = 6 * math.log(len(values)) * np.vdot(self._residuals, self._residuals)
        if is_pair[best] and merits[best] > threshold:
            return Product(int(firsts[best]), int(seconds[best]), float(merits[best]))
        return None

    def best(self, precedence: Array | None) -> int | None:
        """The column to choose next, or None if there is none.

        If a product wins, this is its first column, and the next call gives its second.
        """
        assert precedence is None  # Only a panel gives one, and a panel takes no interactions.
        if self._partner is not None and self._is_candidate[self._partner]:
            return self._partner
        if not self._is_candidate.any() or not self._targets.any():
            return None
        merits = np.where(self._is_candidate, self._merits, -np.inf)
        if len(merits) <= MOST_COLUMNS_TO_PAIR and len(self._targets) <= MOST_CLASSES:
            with blas_threads(1):
                product = self._best_product()
            # A product's merit spans all pairs of rows, and a column's only those within blocks.
            if product is not None and product.merit / 2 > len(self._blocks) * merits.max():
                self._partner = product.second
                shared_merit = product.merit / 2 / len(self._blocks)
                self._merits[[product.first, product.second]] = shared_merit
                return product.first
        return int(merits.argmax())

    def value_of(self, column: int) -> float:
        """The column's merit, divided by the square of the number of rows."""
        return float(self._merits[column] / self._scores.shape[1] ** 2)

    def choose(self, column: int) -> None:
        """Adds this column, or the whole category that it is in, to the kernel's coordinates."""
        holders = (category for category in self._categories if column in category)
        columns = next(holders, np.array([column]))
        if not self._is_candidate[columns].any():
            return
        self._is_candidate[columns] = False
        coordinates = self._scores[columns]
        with blas_threads(1):
            if len(columns) > 1:  # A category places a row by its level's mean target.
                coordinates = _unit_mean_square(self._targets @ coordinates.T @ coordinates)
            for member in columns:
                self._regress_out(self._remainders[member].copy())
        self._coordinates = np.vstack([self._coordinates, coordinates])
        # The second column of a product comes next in any case, so it needs no new merits.
        if self._partner is None or not self._is_candidate[self._partner]:
            self._update_merits()

    def _regress_out(self, chosen: Array) -> None:
        """Takes a chosen column's remainder, [row], out of all the columns by ridge regression."""
        slopes = self._remainders @ chosen / np.float32(chosen @ chosen + len(chosen) * self._ridge)
        # A few columns are done at a time, so that the temporary array stays small.
        for span in spans(len(slopes), 1 + (1 << 16) // len(chosen)):
            self._remainders[span] -= slopes[span, None] * chosen


def warn_of_interaction_limits(inputs: ForwardInputs, columns: int) -> None:
    """Warns if plain FRS usually does better on such a table, or if it is too wide for products."""
    fewest_rows = math.ceil(ROWS_PER_LOG_COLUMN * math.log(columns))
    worse = "Looking for interactions usually selects worse with"
    advice = f"Compare it with FRS without {spelled('interactions=True')}."
    if inputs.y.row_batches.rows < fewest_rows:
        warn(f"{worse} fewer than {fewest_rows:,} rows for so many columns. {advice}")
    if inputs.y.count > MOST_CLASSES:
        warn(f"{worse} more than {MOST_CLASSES} classes. {advice}")
    if columns > MOST_COLUMNS_TO_PAIR:
        warn(
            f"Products of two features are tried only among up to {MOST_COLUMNS_TO_PAIR:,} "
            "columns, so two that matter only together may be missed. Filter the features first."
        )
