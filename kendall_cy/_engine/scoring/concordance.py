"""The rank test's numbers, for lazy columns. Tests report them, and selectors check by them."""

import functools
import math
import threading
from typing import NamedTuple

import numpy as np

from ..._core.slopes import Slopes
from ..._runtime.threads import run_tasks, worthwhile_threads
from ..._study.design import Design
from ..._types import Array
from ..counting.layouts import Layouts

COST = 12  # Rough nanoseconds for each value.
RULE_OF_THREE = 3  # What was never seen in n subjects may still happen to 3 in n.
_ONE_AT_A_TIME = threading.Lock()  # SciPy 1.11's stdtrit hangs if two threads are in it.


class Concordances(NamedTuple):
    """By column. All but n are NaN where there is nothing to test."""

    concordance: Array
    low: Array
    high: Array
    se: Array
    p: Array
    n: Array


@functools.cache
def _quantiles() -> tuple[Array, Array]:
    from scipy.special import stdtrit

    inverses = np.linspace(1e-9, 1, 1001)
    return inverses, stdtrit(1 / inverses, 0.975)


def t_quantile(df: Array) -> Array:
    """For a 95% interval."""
    with _ONE_AT_A_TIME:
        quantiles: Array = np.interp(1 / df, *_quantiles())
    return quantiles


def t_tails(t: Array, df: Array) -> Array:
    from scipy.special import stdtr

    tails: Array = 2 * stdtr(df, -abs(t))
    return tails


def find_concordances(x: Layouts, design: Design, threads: int) -> Concordances:
    """Of two variances, the less favourable is believed.

    The pooled one holds where few rows are untied, and the robust one where spreads differ or a
    subject's rows are correlated.
    """
    workers = worthwhile_threads(COST * x.coded.count * len(design.y), threads)
    work = Slopes(x.store, design, workers)
    work.run(workers)
    parts = run_tasks(_inferred, np.array_split(np.asarray(work.results), workers), workers)
    concordance, low, high, se, p, n = np.concatenate(parts, axis=1)
    # No shuffle of so few subjects could give less, whichever of them a column lacks.
    p = np.maximum(p, np.maximum(least_p(design), _least_p_of(n, design)))
    return Concordances(concordance, low, high, se, p, n.astype(np.int64))


def _inferred(results: Array) -> Array:
    slope, pooled, pooled_df, robust, robust_df, n = results.T
    with np.errstate(all="ignore"):
        pooled, robust, robust_df = np.sqrt(pooled), np.sqrt(robust), np.maximum(robust_df, 1)
        p = t_tails(slope / np.maximum(robust, 1e-150), robust_df)
        own = np.flatnonzero((pooled > robust) | (pooled_df < robust_df))
        p[own] = np.maximum(
            p[own], t_tails(slope[own] / np.maximum(pooled[own], 1e-150), pooled_df[own])
        )
        half = np.maximum(pooled * t_quantile(pooled_df), robust * t_quantile(robust_df)) / 2
        se, concordance = np.maximum(pooled, robust) / 2, (1 + slope) / 2
        is_perfect = se < 1e-8
        half = np.where(is_perfect, RULE_OF_THREE / n, half)
    low, high, concordance = np.clip([concordance - half, concordance + half, concordance], 0, 1)
    return np.array([concordance, low, high, np.where(is_perfect, half / 2, se), p, n])


def _log_orders(values: Array, labels: Array) -> float:
    """Of the number of ways to shuffle the values within each label."""
    from scipy.special import gammaln

    ranks = np.unique(values, return_inverse=True)[1]
    ties = np.unique(labels * len(values) + ranks, return_counts=True)[1]
    return float(gammaln(np.bincount(labels) + 1).sum() - gammaln(ties + 1).sum())


def least_p(design: Design) -> float:
    """That of a feature in just the target's order."""
    is_used = design.y >= 0
    y, subjects = design.y[is_used].astype(np.int64), design.subjects[is_used].astype(np.int64)
    present, places, sizes = np.unique(subjects, return_inverse=True, return_counts=True)
    strata = np.searchsorted(design.strata, present, "right")
    orders = _log_orders(y, places) + _log_orders(np.bincount(places, y) / sizes, strata)
    return min(1, max(1e-300, 2 * math.exp(-orders)))


def _least_p_of(n: Array, design: Design) -> Array:
    from scipy.special import gammaln

    if (
        len(np.unique(design.subjects * len(design.y) + design.y.astype(np.int64)))
        > design.strata[-1]
    ):
        return np.zeros(len(n))  # Rows of one subject can trade places too.
    counts = np.arange(design.strata[-1] + 1)
    orders = gammaln(counts + 1)
    if design.y.max() < 2:
        orders -= gammaln(counts // 2 + 1) + gammaln((counts + 1) // 2 + 1)
    floors: Array = np.minimum(1, 2 * np.exp(-orders))[n.astype(np.int64)]
    return floors
