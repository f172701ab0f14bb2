"""Batches of rows that the covariates make alike (Rosenbaum 1984).

The target is fitted on the covariates, and rows of similar fit are put together. The features play
no part, so their ranks, zeros and missing values stay as they are.
"""

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
import pandas as pd

from .._columns.coded import Coded
from .._engine.scoring.copeland import target_leads
from .._messages import spelled, warn
from .._runtime.limits import check_size
from .._study.covariates import Covariates
from .._types import Array

MOST_KNOTS, ROWS_PER_KNOT = 8, 15
LEAST_SIZE = 4
LITTLE_LEFT = 0.1  # Of the target's variance.
DECIMALS = 10  # Fits that differ by rounding alone are equal.
# Normal scores are interpolated between these, since NumPy has no quantile function.
_DEVIATES = np.linspace(-6, 6, 1001)
_SHARES_BELOW = np.array(list(map(NormalDist().cdf, _DEVIATES.tolist())))


def usual_size(units: int) -> float:
    """Smaller batches leave less confounding in them, and have fewer pairs."""
    return max(LEAST_SIZE, math.sqrt(units) / 1.5)


def _shares(codes: Array) -> Array:
    """Each row's rank, as a share of those that are not missing; NaN for the others."""
    sizes = np.bincount(codes[codes >= 0], minlength=1)
    middles = (np.cumsum(sizes) - sizes / 2) / max(1, sizes.sum())
    return np.where(codes >= 0, middles[codes], np.nan)


def _normal_scores(shares: Array) -> Array:
    scores: Array = np.interp(shares, _SHARES_BELOW, _DEVIATES)
    return scores


def _terms(covariates: Covariates, knots: int) -> Iterator[Array]:
    """An indicator is one term. A number has its normal score, and a linear spline of its rank."""
    for codes, is_nominal in zip(covariates.codes, covariates.is_nominal, strict=True):
        if is_nominal:
            yield from (1.0 * (codes == level) for level in range(codes.max() + 1))
            continue
        shares = _shares(codes)
        yield shares
        yield _normal_scores(shares)
        yield from (np.maximum(shares - (i + 1) / (knots + 1), 0) for i in range(knots))


def _target_scores(y: Coded) -> Array:
    """[column, row], of a target without batches."""
    block = y.as_block()
    if y.is_censored:
        return np.where(block < 0, np.nan, target_leads(y) / block.shape[1])
    return _normal_scores(np.array([_shares(codes) for codes in block]))


def _means(values: Array, labels: Array) -> Array:
    """[column, label], from [column, row]."""
    sums = np.array([np.bincount(labels, row) for row in values])
    return np.asarray(sums / np.bincount(labels))


def _centred(values: Array, labels: Array) -> Array:
    labels = pd.factorize(labels)[0]
    centred: Array = values - _means(values, labels)[:, labels]
    return centred


def _fit(terms: Array, scores: Array, batches: Array) -> Array:
    """By least squares, within batches."""
    terms, scores = _centred(terms, batches), _centred(scores, batches)
    products = np.einsum("ar,br->ab", terms, terms), np.einsum("ar,br->ab", terms, scores)
    weights = np.linalg.lstsq(*products, rcond=1e-12)[0]
    return np.asarray(np.einsum("ab,ar->br", weights, terms)).round(DECIMALS)


def _along_widest_axis(fits: Array) -> Array:
    if len(fits) == 1 or (fits == fits[:, :1]).all():
        own: Array = fits[0]
        return own
    axis = np.linalg.eigh(np.cov(fits))[1][:, -1]
    return np.asarray(np.einsum("a,ar->r", axis, fits)).round(DECIMALS)


def _cut(rows: Array, fits: Array, scores: Array, size: float) -> Iterator[Array]:
    """Halves the rows by their fit, and the halves again, but never between two equal fits."""
    pending = [rows]
    while pending:
        rows = pending.pop()
        parts = round(len(rows) / size)
        if parts <= 1:
            yield rows
            continue
        places = _along_widest_axis(fits[:, rows])
        order = places.argsort(kind="stable")
        ascending = places[order]
        borders = (ascending[1:] > ascending[:-1]).nonzero()[0] + 1
        if len(borders):
            border = borders[abs(borders - len(rows) * (parts // 2) / parts).argmin()]
            pending += [rows[order[border:]], rows[order[:border]]]
        else:  # They are all alike. Dealt in the target's order, each batch gets its whole range.
            dealt = rows[np.lexsort(scores[:, rows])]
            yield from (dealt[i::parts] for i in range(parts))


def match_units(
    covariates: Covariates, y: Coded, units: Array, batches: Array, size: float | None
) -> Array:
    """A label for each unit, which is a row or a group of rows. `batches` are by unit too.

    Neither table has batches of its own. `names` counts the covariates before any were split.
    """
    knots = min(MOST_KNOTS, len(batches) // (ROWS_PER_KNOT * len(covariates.names)))
    count = int(np.where(covariates.is_nominal, covariates.codes.max(axis=1) + 1, knots + 2).sum())
    check_size(
        32 * count * (len(units) + count),
        f"Fitting {count:,} terms of the covariates",
        "Leave out any that has very many categories.",
    )
    terms, scores = np.array(list(_terms(covariates, knots))), _target_scores(y)
    if len(batches) < len(units):
        terms, scores = _means(terms, units), _means(scores, units)
    labels = -1 - batches  # Those that lack the target keep to themselves.
    known = np.flatnonzero(~np.isnan(scores[0]))
    if not len(known):
        return labels
    scores, batches = scores[:, known], batches[known]
    fits, order = _fit(terms[:, known], scores, batches), np.argsort(batches, kind="stable")
    size = size or usual_size(len(known))
    members = np.split(order, np.flatnonzero(np.diff(batches[order])) + 1)
    for label, rows in enumerate(rows for own in members for rows in _cut(own, fits, scores, size)):
        labels[known[rows]] = label
    _warn_if_determined(_centred(scores, batches), fits, labels[known])
    return labels


def _warn_if_determined(scores: Array, fits: Array, labels: Array) -> None:
    total = (scores**2).sum()
    left = min(((scores - fits) ** 2).sum(), (_centred(scores, labels) ** 2).sum())
    if total > 1e-9 and left < LITTLE_LEFT * total:
        warn(
            f"The {spelled('covariates')} nearly determine {spelled('y')}: they leave "
            f"{left / total:.0%} of its variance, so there is little to compare, and the "
            "adjustment is unreliable. Leave out any covariate that measures the target itself, or "
            "that has very many categories."
        )
