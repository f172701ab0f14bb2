"""praznik's scorers: one number for each column, in nats."""

from __future__ import annotations

import math

import numpy as np

from ._columns.coded import code_type
from ._core.measures import Measure
from ._docstrings import documented
from ._engine.scoring.scorer import Scorer, label_matrix, label_scores
from ._runtime.limits import check_size
from ._runtime.pandas import pd
from ._runtime.progress import track
from ._types import Array, Column, Matrix, NanPolicy, Scores, Table

__all__ = [
    "cmiScores",
    "hScores",
    "impScores",
    "jhScores",
    "jmiScores",
    "maxCmiScores",
    "maxJmiScores",
    "miScores",
    "minCmiScores",
    "minMaxCmiScores",
    "njmiScores",
    "triScores",
]

_scorer = documented(
    "Series or ndarray of shape (m,)\n    A Series if the columns have names.",
    "kendall_cy.kTransform : Makes pairs of numbers, which would otherwise be binned.\n"
    "kendall_cy.stats.rank_test : Gives effects and p-values.",
)


@_scorer
def hScores(
    X: Table, threads: int = 0, *, nan_policy: NanPolicy = "raise", progress: bool = False
) -> Scores:
    """Entropy H(X_i) of each feature, in nats.

    Examples
    --------
    >>> kc.hScores([[0, 0], [0, 1]]).round(3)
    array([0.   , 0.693])
    """
    return Scorer.from_inputs(X, threads, nan_policy, progress).scores(Measure.ENTROPY)


@_scorer
def jhScores(
    X: Table,
    Y: Column,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Scores:
    """Joint entropy H(X_i, Y) of each feature and the target, in nats.

    Examples
    --------
    >>> kc.jhScores([0, 0, 1, 1], [0, 1, 0, 1]).round(3)
    array([1.386])
    """
    return Scorer.from_inputs(X, threads, nan_policy, progress, Y=Y).scores(Measure.ENTROPY)


@_scorer
def miScores(
    X: Table,
    Y: Column,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Scores:
    """Mutual information I(X_i; Y) of each feature with the target, in nats.

    Examples
    --------
    >>> X = kc.kTransform({"a": [0.1, 0.4, 0.9, 1.6], "b": [2.0, 1.0, 4.0, 3.0]})
    >>> kc.miScores(X, kc.kTransform([1, 2, 3, 4])).round(3).to_dict()
    {'a': 0.693, 'b': 0.057}
    """
    return Scorer.from_inputs(X, threads, nan_policy, progress, Y=Y).scores(Measure.CMI)


@_scorer
def cmiScores(
    X: Table,
    Y: Column,
    Z: Column,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Scores:
    """Conditional mutual information I(X_i; Y | Z) of each feature, in nats.

    Examples
    --------
    >>> kc.cmiScores([0, 0, 1, 1], [0, 1, 1, 0], [0, 1, 0, 1]).round(3)
    array([0.693])
    """
    return Scorer.from_inputs(X, threads, nan_policy, progress, Y=Y, Z=Z).scores(Measure.CMI)


@_scorer
def jmiScores(
    X: Table,
    Y: Column,
    Z: Column,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Scores:
    """Joint mutual information I(X_i, Z; Y) of each feature, in nats.

    Examples
    --------
    >>> kc.jmiScores([0, 0, 1, 1], [0, 1, 1, 0], [0, 1, 0, 1]).round(3)
    array([0.693])
    """
    return Scorer.from_inputs(X, threads, nan_policy, progress, Y=Y, Z=Z).scores(Measure.JMI)


@_scorer
def njmiScores(
    X: Table,
    Y: Column,
    Z: Column,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Scores:
    """Normalised joint mutual information I(X_i, Z; Y) / H(X_i, Y, Z) of each feature.

    Examples
    --------
    >>> kc.njmiScores([0, 0, 1, 1], [0, 1, 1, 0], [0, 1, 0, 1]).round(3)
    array([0.5])
    """
    return Scorer.from_inputs(X, threads, nan_policy, progress, Y=Y, Z=Z).scores(
        Measure.JMI_OVER_ENTROPY
    )


@_scorer
def impScores(
    X: Table,
    Y: Column,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Scores:
    """Gini impurity gain G(X_i; Y) = Σ p_xy² / p_x - Σ p_y² of each feature.

    Examples
    --------
    >>> kc.impScores([0, 0, 1, 1], [0, 0, 1, 1])
    array([0.5])
    """
    return Scorer.from_inputs(X, threads, nan_policy, progress, Y=Y).scores(Measure.GINI_GAIN)


def _extremes(scorer: Scorer, measure: Measure, wants_least: bool = False) -> Array:
    """Each column's least and greatest score given another column, leaving out NaN."""
    if scorer.count == 1:
        return np.array([[np.inf], [0.0]])
    extremes = np.full((2, scorer.count), np.nan)
    for _, band in scorer.given_each(measure):
        extremes[0] = np.fmin(extremes[0], np.fmin.reduce(band))
        extremes[1] = np.fmax(extremes[1], np.fmax.reduce(band))
    scorer.suspects.warn_of_best(extremes[0 if wants_least else 1])
    return extremes


@_scorer
def maxJmiScores(
    X: Table,
    Y: Column,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Scores:
    """The greatest I(X_i, X_j; Y) over j ≠ i, for each feature; 0 for a single column.

    Examples
    --------
    >>> kc.maxJmiScores([[0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 0]], [0, 1, 1, 0]).round(3)
    array([0.693, 0.693, 0.   ])
    """
    scorer = Scorer.from_inputs(X, threads, nan_policy, progress, Y=Y)
    return label_scores(_extremes(scorer, Measure.JMI)[1], scorer.names)


@_scorer
def minCmiScores(
    X: Table,
    Y: Column,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Scores:
    """The least I(X_i; Y | X_j) over j ≠ i, for each feature; inf for a single column.

    Examples
    --------
    >>> kc.minCmiScores([[0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 0]], [0, 1, 1, 0]).round(3)
    array([0., 0., 0.])
    """
    scorer = Scorer.from_inputs(X, threads, nan_policy, progress, Y=Y)
    return label_scores(_extremes(scorer, Measure.CMI, wants_least=True)[0], scorer.names)


@_scorer
def maxCmiScores(
    X: Table,
    Y: Column,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Scores:
    """The greatest I(X_i; Y | X_j) over j ≠ i, for each feature; 0 for a single column.

    Examples
    --------
    >>> kc.maxCmiScores([[0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 0]], [0, 1, 1, 0]).round(3)
    array([0.693, 0.693, 0.   ])
    """
    scorer = Scorer.from_inputs(X, threads, nan_policy, progress, Y=Y)
    return label_scores(_extremes(scorer, Measure.CMI)[1], scorer.names)


@documented(
    "DataFrame or ndarray of shape (2, m)\n    The minima, above the maxima.",
    "minCmiScores, maxCmiScores",
)
def minMaxCmiScores(
    X: Table,
    Y: Column,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Matrix:
    """:func:`minCmiScores` and :func:`maxCmiScores`, in one pass.

    Examples
    --------
    >>> kc.minMaxCmiScores([[0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 0]], [0, 1, 1, 0]).round(3)
    array([[0.   , 0.   , 0.   ],
           [0.693, 0.693, 0.   ]])
    """
    scorer = Scorer.from_inputs(X, threads, nan_policy, progress, Y=Y)
    return label_matrix(_extremes(scorer, Measure.CMI), range(2), scorer.names)


@documented(
    "DataFrame\n    Columns Var1, Var2, Var3 and MI, with a row for each i < j < k.", "miMatrix"
)
def triScores(
    X: Table, threads: int = 0, *, nan_policy: NanPolicy = "raise", progress: bool = False
) -> pd.DataFrame:
    """Interaction information I(X_i; X_j) - I(X_i; X_j | X_k) of each triple of features.

    Examples
    --------
    >>> kc.triScores({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "c": [0, 1, 1, 0]}).round(3)
      Var1 Var2 Var3     MI
    0    a    b    c -0.693
    """
    scorer = Scorer.from_inputs(X, threads, nan_policy, progress)
    *columns, values = _triples(scorer)
    names = pd.RangeIndex(scorer.count) if scorer.names is None else scorer.names
    codes, levels = names.to_flat_index().factorize(use_na_sentinel=False)
    narrow, kind = codes.astype(columns[0].dtype), pd.CategoricalDtype(pd.Index(levels))
    table = {
        f"Var{i + 1}": pd.Categorical.from_codes(narrow[c], dtype=kind)
        for i, c in enumerate(columns)
    }
    return pd.DataFrame(table | {"MI": values}, copy=False)


def _triples(scorer: Scorer) -> list[Array]:
    """The three columns of each, and its information."""
    count = scorer.count
    if count < 3:
        raise ValueError(f"Cannot process less than three columns: X has {count}.")
    triples = math.comb(count, 3)
    check_size(20 * triples, f"The {triples:,} triples of X", "Select fewer columns first.")
    first, second = np.triu_indices(count, 1)
    lengths = count - 1 - second
    # The row of the triple (i, j, k) is offsets[i, j] + k.
    offsets = np.zeros((count, count), np.int64)
    offsets[first, second] = np.cumsum(lengths) - count
    values, third = np.empty(triples), np.empty(triples, code_type(count))
    pairwise = scorer.all_pairs(Measure.CMI, is_symmetric=True)
    later, earlier = np.tril_indices(count, -1)
    for k in track(range(2, count), scorer.progress, "column"):
        pairs = earlier[: k * (k - 1) // 2], later[: k * (k - 1) // 2]
        rows = offsets[pairs] + k
        values[rows] = pairwise[pairs] - scorer.among_earlier(Measure.CMI, k)[pairs]
        third[rows] = k

    return [
        *(np.repeat(each.astype(third.dtype), lengths) for each in (first, second)),
        third,
        values,
    ]
