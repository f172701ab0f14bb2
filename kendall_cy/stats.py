"""Significance, Kendall's tau, and the formulas that tie mutual information to other measures."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ._core.measures import Measure
from ._engine.layouts import Layouts
from ._engine.permutations import gather_evidence, plan_test, tabulate
from ._engine.scorer import Scorer, label_matrix, label_scores
from ._inputs.arguments import read_flag, read_rng
from ._inputs.doubts import Doubts
from ._inputs.readers import read_table
from ._inputs.reading import Form, Reading, check_same_rows, joined, read_features
from ._markers import markers
from ._stability import stability
from ._types import Array, Column, NanPolicy, Nominal, Seed, Table, Target, Ties

__all__ = [
    "kendall_tau",
    "markers",
    "mi_from_auroc",
    "mi_from_correlation",
    "mi_from_tau",
    "mi_test",
    "stability",
]


def _within(values: ArrayLike, name: str, low: float, high: float) -> Array:
    numbers = np.asarray(values)
    if numbers.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be a number or an array of numbers.")
    numbers = numbers.astype(float)
    # A coefficient that was computed elsewhere may overshoot by rounding.
    if ((numbers < low - 1e-12) | (numbers > high + 1e-12)).any():
        raise ValueError(f"{name} must lie between {low:g} and {high:g}.")
    clipped: Array = np.clip(numbers, low, high)
    return clipped


def _shaped_like(original: ArrayLike, values: Array) -> Any:
    if isinstance(original, pd.Series | pd.DataFrame) and original.shape == values.shape:
        return original.astype(float) * 0 + values
    return values[()]


def _information(tau: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        inner = tau * np.arctanh(tau) + (np.log1p(tau) + np.log1p(-tau)) / 2
        near_zero = tau * np.arctanh(tau) + np.log1p(-tau * tau) / 2
    forms = [np.log(2), near_zero]  # Each form loses digits where the other does not.
    return np.asarray(np.select([abs(tau) == 1, abs(tau) < 0.5], forms, inner))


def mi_from_tau(tau: ArrayLike) -> Any:
    """The Kendall mutual information of two variables without ties, from their tau.

    It is τ log √((1 + τ) / (1 - τ)) + log √(1 - τ²) nats, which reaches log 2 at τ = ±1.

    Examples
    --------
    >>> kc.stats.mi_from_tau([0, 0.5, -1]).round(3)
    array([0.   , 0.131, 0.693])
    """
    return _shaped_like(tau, _information(_within(tau, "tau", -1, 1)))


def mi_from_auroc(auroc: ArrayLike, a: ArrayLike, b: ArrayLike) -> Any:
    """The Kendall mutual information of a variable without ties and a binary one.

    It is 2ab / (n(n - 1)) · (A log(A / (1 - A)) + log(2 - 2A)) nats, where A is the area under
    the ROC curve, a and b are the sizes of the two classes, and n = a + b.

    Examples
    --------
    >>> kc.stats.mi_from_auroc([0.5, 1], 2, 2).round(3)
    array([0.   , 0.462])
    """
    first, second = _within(a, "a", 1, np.inf), _within(b, "b", 1, np.inf)
    untied = 2 * first * second / ((first + second) * (first + second - 1))
    return _shaped_like(auroc, untied * _information(2 * _within(auroc, "auroc", 0, 1) - 1))


def mi_from_correlation(rho: ArrayLike) -> Any:
    """The mutual information -log √(1 - rho²) of a bivariate normal, in nats; inf at ±1.

    Examples
    --------
    >>> kc.stats.mi_from_correlation([0, 0.5, 1]).round(3)
    array([0.   , 0.144,   inf])
    """
    with np.errstate(divide="ignore"):
        return _shaped_like(rho, 0.0 - np.log1p(-(_within(rho, "rho", -1, 1) ** 2)) / 2)


def kendall_tau(
    X: Table,
    Y: Table = None,
    *,
    threads: int = 0,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Any:
    """Kendall's tau-b of each column of X with Y or, without Y, with each other column.

    Parameters
    ----------
    X : table or vector of shape (n, m) or (n,)
        The original values, or their kTransform. With batches, only pairs within one count.
    Y : vector or table of shape (n,) or (n, p), optional
        Likewise.
    threads, nan_policy, progress
        As for :func:`~kendall_cy.miScores`.

    Returns
    -------
    Series, DataFrame or ndarray of shape (m,), (m, p) or (m, m)
        NaN where a column is constant.

    Examples
    --------
    >>> kc.stats.kendall_tau([[1, 4], [2, 3], [3, 1], [4, 2]], [1, 2, 3, 4]).round(3)
    array([ 1.   , -0.667])
    """
    features, shows_bar = read_features(X), read_flag(progress, "progress")
    reading = Reading.of(features, Form.PAIRS_OR_LAZY, nan_policy, threads)
    if Y is None:
        scorer = Scorer(reading.features(features), reading.threads, shows_bar)
        taus = scorer.all_pairs(Measure.TAU, is_symmetric=True)
        scorer.doubts.warn_of_best(abs(np.triu(taus, 1)) if scorer.doubts.by_column else taus)
        return label_matrix(taus, scorer.names, scorer.names)
    others = read_table(Y, "Y")
    if not others.count:
        raise ValueError("Y has no columns. Leave it out to compare X with itself.")
    is_mixed = bool(features.lazy) != bool(others.lazy)
    if not is_mixed:
        check_same_rows(features, others)
    operands, y = reading.features(features), reading.companion(others)
    if is_mixed:
        own, other = (
            replace(t.holding(c), index=t.index) for t, c in ((features, operands.x), (others, y))
        )
        check_same_rows(own, other)
    scorer = Scorer(joined(operands, y), reading.threads, shows_bar)
    taus = scorer.each_target(Measure.TAU).T
    scorer.doubts.warn_of_best(np.fmax.reduce(abs(taus), axis=1))
    if others.is_vector:
        return label_scores(taus[:, 0], scorer.names)
    return label_matrix(taus, scorer.names, y.names)


def mi_test(
    X: Table,
    y: Column,
    permutations: int = 9999,
    batch: Column = None,
    rng: Seed = None,
    *,
    groups: Column = None,
    kendall: bool = True,
    target: Target = "auto",
    nan_policy: NanPolicy = "omit",
    ties: Ties = "keep",
    nominal: Nominal = "raise",
    threads: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """Test each feature's mutual information with y, by permuting the objects.

    Pairs are not independent, so a G-test on them is invalid; this test is exact. Missing values
    are left out table by table, and the rows that lack y take no part in the permutations.

    Parameters
    ----------
    X : table or vector of shape (n, m) or (n,)
        The untransformed features.
    y : vector of shape (n,)
        The untransformed target. More than two unordered classes are split into indicators.
        Censored times come from :func:`~kendall_cy.censored`, or as a record array.
    permutations : int
        The least p-value is 1 / (permutations + 1).
    batch : vector of shape (n,), optional
        Objects are paired and permuted only within a batch.
    rng : int or numpy.random.Generator, optional
        A seed gives the same result on any number of threads.
    groups : vector of shape (n,), optional
        Labels of rows that are not independent, such as the cells of a donor. Whole groups trade
        places, so y must not vary within one.
    kendall : bool
        Whether to Kendall-transform. If not, floats are binned as praznik bins them.
    target : {"auto", "ordinal", "nominal"}
        As for :class:`~kendall_cy.sklearn.KendallSelector`.
    nan_policy : {"omit", "discount", "raise"}
        How ``mi`` is given. The p-values do not depend on it.
    ties, nominal
        As for :func:`~kendall_cy.kTransform`; they apply to X.
    threads, progress
        As for :func:`~kendall_cy.miScores`.

    Returns
    -------
    DataFrame with a row for each feature
        ``mi`` in nats; its p-value ``p``; ``p_fwer``, which controls the family-wise error rate
        by the greatest discounted score of each permutation; and Benjamini and Hochberg's ``q``.

    Examples
    --------
    >>> X = {"rising": range(12), "zigzag": [1, 2] * 6}
    >>> kc.stats.mi_test(X, range(12), permutations=999, rng=0)["p"] < 0.01
    rising     True
    zigzag    False
    Name: p, dtype: bool
    """
    features, generator = read_features(X), read_rng(rng)
    options: Any = {"ties": ties, "nominal": nominal, "rng": generator}
    reading = Reading.of(features, Form.of(kendall), nan_policy, threads, batch, target, **options)
    shuffles = plan_test(features, y, reading, groups, permutations, generator)
    operands = joined(reading.features(features), shuffles.y)
    shows_bar = read_flag(progress, "progress")
    evidence = gather_evidence(
        Layouts(operands.x), shuffles, reading.nan_policy, reading.threads, shows_bar
    )
    Doubts.of(operands).warn_of_best(evidence.information)
    return tabulate([evidence], operands.x.names)
