"""praznik's matrices: one number for each row i and column j, in nats."""

import numpy as np

from ._core.measures import Measure
from ._docstrings import documented
from ._engine.scoring.scorer import Scorer, check_matrix_fits, label_matrix
from ._inputs.arguments import read_flag
from ._types import Column, Matrix, NanPolicy, Table

__all__ = [
    "cmiMatrix",
    "dnmiMatrix",
    "icmiMatrix",
    "jmiMatrix",
    "miMatrix",
    "njmiMatrix",
    "nmiMatrix",
]

_matrix = documented(
    "DataFrame or ndarray of shape (m, m)\n    A DataFrame if the columns have names.",
    "kendall_cy.network.mrnet : Keeps only the direct associations.",
)


def _all_pairs(scorer: Scorer, measure: Measure, zero_diagonal: bool, is_symmetric: bool) -> Matrix:
    """Row i is the candidate, and column j the target."""
    clears = read_flag(zero_diagonal, "zeroDiag")
    values = scorer.all_pairs(measure, is_symmetric)
    diagonal = values.diagonal().copy()
    np.fill_diagonal(values, 0)
    scorer.suspects.warn_of_best(values)
    if not clears:
        np.fill_diagonal(values, diagonal)
    return label_matrix(values if is_symmetric else values.T, scorer.names, scorer.names)


@_matrix
def miMatrix(
    X: Table,
    zeroDiag: bool = True,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Matrix:
    """Mutual information I(X_i; X_j) of each pair of features, in nats.

    Examples
    --------
    >>> kc.miMatrix([[0, 0], [1, 0], [2, 1], [3, 1]]).round(3)
    array([[0.   , 0.693],
           [0.693, 0.   ]])
    """
    scorer = Scorer.from_inputs(X, threads, nan_policy, progress)
    return _all_pairs(scorer, Measure.CMI, zeroDiag, is_symmetric=True)


@_matrix
def nmiMatrix(
    X: Table,
    zeroDiag: bool = True,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Matrix:
    """Normalised mutual information I(X_i; X_j) / H(X_i, X_j).

    Examples
    --------
    >>> kc.nmiMatrix([[0, 0], [1, 0], [2, 1], [3, 1]]).round(3)
    array([[0. , 0.5],
           [0.5, 0. ]])
    """
    scorer = Scorer.from_inputs(X, threads, nan_policy, progress)
    return _all_pairs(scorer, Measure.JMI_OVER_ENTROPY, zeroDiag, is_symmetric=True)


@_matrix
def dnmiMatrix(
    X: Table,
    zeroDiag: bool = True,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Matrix:
    """Directed normalised mutual information I(X_i; X_j) / H(X_j).

    Examples
    --------
    >>> kc.dnmiMatrix([[0, 0], [1, 0], [2, 1], [3, 1]]).round(3)
    array([[0. , 1. ],
           [0.5, 0. ]])
    """
    scorer = Scorer.from_inputs(X, threads, nan_policy, progress)
    return _all_pairs(scorer, Measure.JMI_OVER_TARGET, zeroDiag, is_symmetric=False)


@_matrix
def cmiMatrix(
    X: Table,
    Z: Column,
    zeroDiag: bool = True,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Matrix:
    """Conditional mutual information I(X_i; X_j | Z), in nats.

    Examples
    --------
    >>> kc.cmiMatrix([[0, 0], [0, 1], [1, 1], [1, 0]], [0, 1, 0, 1]).round(3)
    array([[0.   , 0.693],
           [0.693, 0.   ]])
    """
    scorer = Scorer.from_inputs(X, threads, nan_policy, progress, Z=Z)
    return _all_pairs(scorer, Measure.CMI, zeroDiag, is_symmetric=True)


@_matrix
def jmiMatrix(
    X: Table,
    Z: Column,
    zeroDiag: bool = True,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Matrix:
    """Joint mutual information I(X_j; X_i, Z), in nats.

    This is what praznik returns; its manual describes the transpose.

    Examples
    --------
    >>> kc.jmiMatrix([[0, 0], [0, 1], [1, 1], [1, 0]], [0, 1, 0, 1]).round(3)
    array([[0.   , 0.693],
           [0.693, 0.   ]])
    """
    scorer = Scorer.from_inputs(X, threads, nan_policy, progress, Z=Z)
    return _all_pairs(scorer, Measure.JMI, zeroDiag, is_symmetric=False)


@_matrix
def njmiMatrix(
    X: Table,
    Z: Column,
    zeroDiag: bool = True,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Matrix:
    """Normalised joint mutual information I(X_j; X_i, Z) / H(X_i, X_j, Z).

    Examples
    --------
    >>> kc.njmiMatrix([[0, 0], [0, 1], [1, 1], [1, 0]], [0, 1, 0, 1]).round(3)
    array([[0. , 0.5],
           [0.5, 0. ]])
    """
    scorer = Scorer.from_inputs(X, threads, nan_policy, progress, Z=Z)
    return _all_pairs(scorer, Measure.JMI_OVER_ENTROPY, zeroDiag, is_symmetric=False)


@_matrix
def icmiMatrix(
    X: Table,
    Y: Column,
    threads: int = 0,
    *,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> Matrix:
    """Conditional mutual information I(X_i; Y | X_j), in nats, with 0 on the diagonal.

    Examples
    --------
    >>> kc.icmiMatrix([[0, 0], [0, 1], [1, 1], [1, 0]], [0, 1, 0, 1]).round(3)
    array([[0.   , 0.693],
           [0.693, 0.   ]])
    """
    scorer = Scorer.from_inputs(X, threads, nan_policy, progress, Y=Y)
    check_matrix_fits(scorer.count, scorer.count)
    values = np.empty((scorer.count, scorer.count))
    for givens, band in scorer.given_each(Measure.CMI):
        values[givens] = band
    np.fill_diagonal(values, 0)
    scorer.suspects.warn_of_best(values)
    return label_matrix(values.T, scorer.names, scorer.names)
