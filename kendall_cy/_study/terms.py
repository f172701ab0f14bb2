"""The terms by which covariates are adjusted for. The target alone chooses them.

Arrays of terms are [term, row].
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from .._runtime.limits import check_size
from .._types import Array
from .covariates import Covariates

ROWS_PER_TERM = 30  # Curves are fitted unasked while each has so many.
HIGHEST_DEGREE, USUAL_DEGREE, KNOTS = 8, 3, np.linspace(-0.95, 0.95, 39)
FREQUENCIES = np.arange(2, 5.1, 0.5)  # Of waves in a covariate's normal score.
MOST_PRODUCTS, MOST_TRIPLES = 200, 250
LEAST_F = 10  # What a term must explain of the target, over the variance that is left.
TINY = 1e-10

View = Callable[[Array], Array]  # Takes terms to the space in which they are fitted.


class Terms(NamedTuple):
    values: Array
    least_rooms: Array  # By term: the degrees of freedom without which it is not fitted.


def scores_of(values: Array, batch: Array | None = None, weights: Array | None = None) -> Array:
    """Copeland's, of a vector without gaps: the share of its batch below a row, less that above."""
    batch = np.zeros(len(values), np.int64) if batch is None else batch
    ranks = np.unique(values, return_inverse=True)[1]
    levels = np.unique(batch * len(values) + ranks, return_inverse=True)[1]
    sizes, totals = np.bincount(levels, weights), np.bincount(batch, weights)
    middles = (np.cumsum(sizes) - sizes / 2)[levels] - (np.cumsum(totals) - totals)[batch]
    scores: Array = 2 * middles / totals[batch] - 1
    return scores


def means_by(values: Array, labels: Array) -> Array:
    """[term, label]"""
    sizes = np.bincount(labels)
    if len(sizes) == 1:
        return np.asarray(values.mean(axis=1, keepdims=True))
    order, starts = np.argsort(labels, kind="stable"), np.cumsum(sizes) - sizes
    means: Array = np.add.reduceat(values[:, order], starts, axis=1) / sizes
    return means


def centred(values: Array, labels: Array) -> Array:
    """The labels must run from 0 without a gap, as they must for `means_by`."""
    deviations: Array = (
        values - means_by(values, labels)[:, labels if labels.any() else slice(None)]
    )
    return deviations


def orthonormal(terms: Array) -> Array:
    _, sizes, vectors = np.linalg.svd(terms, full_matrices=False)
    basis: Array = vectors[sizes > 1e-8]
    return basis


def _indicators(codes: Array) -> Array:
    """They do not depend on which category comes first, but for a sign."""
    marks: Array = 1.0 * (codes == np.unique(codes)[:, None])
    return marks[:1] - marks[1:] if len(marks) == 2 else marks


class Offer:
    """All the terms that some covariates, without gaps, could be fitted by."""

    def __init__(self, covariates: Covariates | None, rows: int) -> None:
        from scipy.special import ndtri

        self.rows = rows
        codes = np.empty((0, rows)) if covariates is None else covariates.codes
        is_nominal = np.empty(0, bool) if covariates is None else covariates.is_nominal
        widths = np.where(is_nominal, codes.max(axis=1, initial=0) + 1, 64)
        count = int(widths.sum() + min(MOST_PRODUCTS, widths.max(initial=0)) * len(codes) ** 2 / 8)
        advice = "Leave out any that has very many categories."
        check_size(32 * rows * count, f"Fitting {count:,} terms of the covariates", advice)
        ranks = np.array(list(map(scores_of, codes[~is_nominal]))).reshape(-1, rows)
        self.lines = [ndtri((1 + each[None]) / 2) for each in ranks]
        self.lines += map(_indicators, codes[is_nominal])
        self.curves = legvander(ranks, HIGHEST_DEGREE).transpose(2, 0, 1)[1:]  # By degree.

    def stacked(self, parts: list[Array]) -> Array:
        return np.concatenate([np.empty((0, self.rows)), *parts])

    def _others(self) -> Array:
        """Steps, waves, and products of two covariates or three."""
        steps = 1.0 * (self.curves[0] > KNOTS[:, None, None]).reshape(-1, self.rows)
        phases = (
            FREQUENCIES[:, None, None] * self.stacked(self.lines[: self.curves.shape[1]])
        ).reshape(-1, self.rows)
        products = [
            (a[:, None] * b).reshape(-1, self.rows)
            for a, b in combinations([*self.lines, self.curves[0]], 2)
            if len(a) * len(b) <= MOST_PRODUCTS
        ]
        triples = list(combinations([line for line in self.lines if len(line) == 1], 3))
        products += [a * b * c for a, b, c in triples] if len(triples) <= MOST_TRIPLES else []
        return self.stacked([steps, np.sin(phases), np.cos(phases), *products])

    def choose(self, target: Array, room: int, view: View) -> Terms:
        """For the target's scores, in a space of so many degrees of freedom."""
        terms, count = self.stacked(self.lines), self.curves.shape[1]
        rooms = [0] * len(terms)
        for degree in range(min(USUAL_DEGREE, room // max(1, ROWS_PER_TERM * count))):
            terms = self.stacked([terms, self.curves[degree]])
            rooms += [ROWS_PER_TERM * count * (degree + 1)] * count
        left = view(target[None])[0]
        if len(terms) and left @ left > TINY:
            offered = self.stacked([*self.curves, self._others()])
            seen = view(offered)
            while len(more := self._next(terms, offered, seen, left, room, view)):
                terms = self.stacked([terms, more])
                rooms += [2 * (len(terms) + 1)] * len(more)
        return Terms(terms, np.array(rooms, float))

    def _next(
        self, terms: Array, offered: Array, seen: Array, target: Array, room: int, view: View
    ) -> Array:
        """The term that explains the most of what is left, unless chance could give as much."""
        own = view(terms)
        basis, weights = orthonormal(own), np.linalg.lstsq(own.T, target, rcond=1e-9)[0]
        # The rank of a sum is not a sum of ranks, so curves of the fit itself are offered too.
        bends = legvander(scores_of((weights @ terms).round(9)), 5).T[1:]
        seen = np.concatenate([view(bends), seen])
        left = target - basis @ target @ basis
        squares = np.einsum("tr,tr->t", seen, seen) - ((seen @ basis.T) ** 2).sum(axis=1)
        gains = (seen @ left) ** 2 / np.maximum(squares, 1e-6)
        best = int(np.argmax(gains >= gains.max() * (1 - 1e-9)))
        df = room - len(basis) - 2
        if df < room / 2 or gains[best] * df <= LEAST_F * (left @ left - gains[best]) + TINY:
            return terms[:0]
        place = best - len(bends)
        return bends[best, None] if place < 0 else offered[place, None]
