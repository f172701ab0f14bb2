"""FRS with interactions: a candidate is judged on pairs of rows that are alike so far.

It is good if those with unlike residuals lie far apart in it. That is the gradient of a kernel
ridge fit with respect to its weight (compare Chen, Stern, Wainwright and Jordan 2017). Each column
is also tried folded at its middle, and so is the best product of two. Arrays are [column, row], in
32 bits.

NumPy and SciPy may each bring their own BLAS, whose threads then fight for the cores. So only
SciPy's gets threads, and it does the large products.
"""

import math
from typing import Any

import numpy as np

from ..._columns.classes import find_classes
from ..._columns.keys import by_least_key, row_hashes, row_keys
from ..._messages import spelled, warn
from ..._runtime.limits import check_size
from ..._runtime.threads import blas_threads, spans
from ..._study.vectors import centred
from ..._types import Array
from ..scoring.copeland import target_leads
from .ground import CAUTION, LEAST_RIDGE, Ground

NARROWNESS, NOISE = 1.5, 3.0  # The kernel's, and its ridge.
BLOCK = 1000  # The most rows that are compared with each other.
MOST_COLUMNS_TO_PAIR, MOST_CLASSES = 2000, 4
SHORTLIST = 64  # Products whose merit is worked out exactly.
ROWS_PER_LOG_COLUMN = 25


def _unit(values: Array) -> Array:
    sizes = np.sqrt((values**2).mean(axis=1, keepdims=True))
    scaled: Array = values / np.where(sizes > 1e-4, sizes, np.inf)
    return scaled


def _targets(ground: Ground) -> tuple[Array, Array]:
    """The target's scores, weighed so that a small class counts; and a key to sort rows by."""
    batches, classes = ground.y.row_batches, find_classes(ground.y)
    if classes is None:
        plain = target_leads(ground.y) / batches.sizes[batches.codes]
        return _unit(plain if ground.adjusted is None else ground.adjusted), plain[0]
    members = 1.0 * (classes.labels == np.arange(classes.width)[:, None])
    scores = centred(members, batches.codes) / np.sqrt(
        np.maximum(members.mean(axis=1, keepdims=True), 1e-9)
    )
    if ground.terms is not None:
        scores -= scores @ ground.terms.T @ ground.terms
    return scores / np.sqrt((scores**2).mean()), classes.labels


class NearTally:
    def __init__(self, ground: Ground, columns: int, eligible: Array | None, threads: int) -> None:
        rows, self._threads = ground.y.row_batches.rows, threads
        squares = min(columns, MOST_COLUMNS_TO_PAIR) ** 2
        size = 28 * rows * columns + 20 * squares + 16 * min(rows, BLOCK) ** 2
        check_size(
            size,
            f"Looking for interactions among {columns:,} columns",
            "Use fewer columns or rows.",
        )
        with blas_threads(1):
            self._lay_out(ground)
        self._ridge = LEAST_RIDGE + ground.ridge_of_width(columns)
        self._is_open = np.asarray(self._scores.any(axis=1)) & (
            True if eligible is None else eligible
        )
        self._categories = ground.categories
        self._place = np.empty((0, rows), np.float32)  # Where the chosen features put each row.
        self._partner: int | None = None  # The second of a product, which comes next.
        self._crowding: Array | None = None
        self.chosen: list[int] = []
        self._judge()
        self.relevance = self._merits / rows**2

    def _lay_out(self, ground: Ground) -> None:
        """Block after block. The data decide which rows share one, and each gets all kinds."""
        (targets, kinds), keys = _targets(ground), row_keys(row_hashes(ground.in_memory.coded))
        places = np.unique(kinds, return_inverse=True)[1]
        has_no_order = len(targets) > 1 or places.max() < 2 * ground.y.row_batches.count
        if has_no_order:
            places = by_least_key(places, keys)
        order, count = np.lexsort((keys, places)), math.ceil(len(keys) / BLOCK)
        members = [order[start::count] for start in range(count)]
        ends, order = np.cumsum(list(map(len, members))).tolist(), np.concatenate(members)
        self._blocks = list(map(slice, [0, *ends], ends))
        self._targets = targets.take(order, axis=1).astype(np.float32)
        self._scores = scores = (
            ground.in_memory.dense_scores().astype(np.float32).take(order, axis=1)
        )
        bends = scores**2 - (scores**2).mean(axis=1, keepdims=True)
        self._left = scores.copy()
        self._bends = _unit(bends - scores * (bends * scores).mean(axis=1, keepdims=True))
        if ground.terms is not None:
            terms = ground.terms.take(order, axis=1).astype(np.float32)
            for values in (self._left, self._bends):
                values -= values @ terms.T @ terms

    def _pair_weights(self, rows: slice) -> Array:
        """L, such that vLv is the merit of a column v. It also notes the residuals."""
        from scipy.linalg import cho_factor, cho_solve

        place = self._place[:, rows] * np.float32(
            math.sqrt(2 * NARROWNESS / max(len(self._place), 3))
        )
        halves = -(place**2).sum(axis=0, keepdims=True) / 2
        ones = np.ones((1, place.shape[1]), np.float32)
        nearness = np.vstack([place, halves, ones]).T @ np.vstack([place, ones, halves])
        np.exp(np.maximum(nearness, -30, out=nearness), out=nearness)
        np.fill_diagonal(nearness, 1 + NOISE)
        with blas_threads(self._threads):
            factor = cho_factor(nearness.T, lower=True, check_finite=False)
        residuals = self._residuals[:, rows] = cho_solve(
            factor, self._targets[:, rows].T, check_finite=False
        ).T
        weights: Array = nearness
        weights *= residuals.T * residuals if len(residuals) == 1 else residuals.T @ residuals
        np.fill_diagonal(weights, 0)
        np.fill_diagonal(weights, -weights.sum(axis=1))
        return weights

    def _judge(self) -> None:
        from scipy.linalg.blas import strmm

        count, self._residuals = len(self._left), np.empty_like(self._targets)
        news = np.einsum("cr,cr->c", self._left, self._left) / self._left.shape[1] + self._ridge
        merits, mean, variance = np.zeros((2, count)), 0.0, 0.0
        with blas_threads(1):
            for rows in self._blocks:
                weights = self._pair_weights(rows)
                if self._categories:  # Those of the merit of a random column.
                    mean = mean + weights.trace()
                    variance = variance + 2 * np.vdot(weights, weights)
                np.fill_diagonal(weights, weights.diagonal() / 2)  # So one triangle gives half.
                for own, values in zip(
                    merits, (self._left[:, rows], self._bends[:, rows]), strict=True
                ):
                    with blas_threads(self._threads):
                        own += 2 * np.einsum("rc,cr->c", strmm(1, weights.T, values.T), values)
        self._scales, self._merits = 1 / np.sqrt(news), np.maximum(merits[0] / news, merits[1] / 2)
        for columns in self._categories:
            chance = (len(columns) - 1) * mean + CAUTION * (
                math.sqrt(len(columns)) - 1
            ) * math.sqrt(variance)
            whole = (merits[0, columns] / news[columns]).sum() - chance
            self._merits[columns] = max(
                whole,
                self._merits[columns].max() - math.log(len(columns)) * math.sqrt(2 * variance),
            )

    def _products(self, values: Array) -> Array:
        """The sums of products of each two columns, above the diagonal."""
        from scipy.linalg.blas import ssyrk

        with blas_threads(self._threads):
            upper: Array = ssyrk(1, values.T, trans=1, lower=1).T
        return upper

    def _best_product(self) -> tuple[float, int, int]:
        """The two columns whose product explains the most of the residuals, and its merit."""
        values = self._left * (self._scales * self._is_open).astype(np.float32)[:, None]
        explained: Any = 0
        for own in self._residuals:
            above, below = (
                self._products(values.compress(side, axis=1) * np.sqrt(abs(own[side])))
                if side.any()
                else 0
                for side in (own > 0, own < 0)
            )
            explained += (above - below) ** 2
        if self._crowding is None:  # The products' variances, which change little between steps.
            self._crowding = self._products(values**2) / values.shape[1] + np.float32(self._ridge)
        rough = np.triu(explained / self._crowding, 1)
        firsts = np.argsort(-rough.max(axis=1), kind="stable")[:SHORTLIST]
        seconds = rough[firsts].argmax(axis=1)
        merits = explained[firsts, seconds] / (
            ((values[firsts] * values[seconds]) ** 2).mean(axis=1) + self._ridge
        )
        best = int((merits * (firsts < seconds)).argmax())
        is_real = merits[best] > 6 * math.log(len(values)) * np.vdot(
            self._residuals, self._residuals
        )
        return (
            float(merits[best] * is_real * (firsts[best] < seconds[best])),
            int(firsts[best]),
            int(seconds[best]),
        )

    def best(self, precedence: Array | None) -> int | None:
        """Only a panel gives a precedence, and a panel takes no interactions."""
        assert precedence is None
        if self._partner is not None and self._is_open[self._partner]:
            return self._partner
        if not self._is_open.any() or not self._targets.any():
            return None
        merits = np.where(self._is_open, self._merits, -np.inf)
        if len(merits) <= MOST_COLUMNS_TO_PAIR and len(self._targets) <= MOST_CLASSES:
            with blas_threads(1):
                together, first, second = self._best_product()
            if together > 0 and together / 2 > len(self._blocks) * merits.max():
                self._partner = second
                self._merits[[first, second]] = together / 2 / len(self._blocks)
                return first
        return int(merits.argmax())

    def value_of(self, column: int) -> float:
        return float(self._merits[column] / self._scores.shape[1] ** 2)

    def choose(self, column: int) -> None:
        columns = next((own for own in self._categories if column in own), np.array([column]))
        if not self._is_open[columns].any():
            return
        self.chosen.append(column)
        self._is_open[columns], place = False, self._scores[columns]
        with blas_threads(1):
            if len(columns) > 1:  # A category places a row by its level's mean target.
                place = _unit(self._targets @ place.T @ place)
            for each in columns:
                new = self._left[each].copy()
                weights = self._left @ new / np.float32(new @ new + len(new) * self._ridge)
                for span in spans(len(weights), 1 + (1 << 16) // len(new)):
                    self._left[span] -= weights[span, None] * new
        self._place = np.vstack([self._place, place])
        if self._partner is None or not self._is_open[self._partner]:
            self._judge()


def warn_where_it_loses(ground: Ground, columns: int) -> None:
    fewest, rows = math.ceil(ROWS_PER_LOG_COLUMN * math.log(columns)), ground.y.row_batches.rows
    faults = {
        f"with fewer than {fewest:,} rows for so many columns": rows < fewest,
        f"with more than {MOST_CLASSES} classes": ground.y.count > MOST_CLASSES,
    }
    for fault in filter(faults.get, faults):
        warn(
            f"Looking for interactions usually selects worse {fault}. Compare it with FRS without "
            f"{spelled('interactions=True')}."
        )
    if columns > MOST_COLUMNS_TO_PAIR:
        warn(
            f"Products of two features are tried only among up to {MOST_COLUMNS_TO_PAIR:,} "
            "columns, so two that matter only together may be missed. Filter the features first."
        )
