"""From a user's table to a panel."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._engine.scoring.problem import Problem
from .._engine.selecting.criteria import CRITERIA
from .._engine.selecting.greedy import Request
from .._inputs.arguments import read_method, read_rng
from .._inputs.pipeline import read_features
from .._types import Column, Count, NanPolicy, Seed, Table, Target
from ._panel import Panel
from ._training import Training, usual_most


def fit(
    X: Table,
    y: Column,
    k: Count | None = None,
    *,
    batch: Column = None,
    groups: Column = None,
    covariates: Table = None,
    method: str = "FRS",
    include: Any = None,
    use_gaps: bool = False,
    target: Target = "auto",
    nan_policy: NanPolicy = "discount",
    rng: Seed = 0,
    threads: int = 0,
) -> Panel:
    """Select a few features, and fit a linear model on their ranks within batches.

    The ridge, and the size unless it is given, are chosen by cross-validation. With three cohorts
    or more in `batch`, that leaves whole cohorts out.

    Parameters
    ----------
    X : table of shape (n, m)
        The original values, dense or sparse. Give its columns names, since they are found by them.
    y : vector of shape (n,), or censored times
        Two classes, many classes, a number, or survival.
    k : int, optional
        By default, the fewest features that do about as well as any number up to 30.
    batch, groups, target
        As for :func:`kendall_cy.stats.rank_test`. No fold splits a group.
    covariates : table, optional
        The features are chosen and weighed for what they add to these. The panel does not use the
        covariates themselves, so new samples need none.
    method : str
        The selector. Only "FRS" takes covariates.
    include, use_gaps, nan_policy, threads
        As for :func:`kendall_cy.FRS`.
    rng : int or numpy.random.Generator
        For the folds.

    Returns
    -------
    Panel

    See Also
    --------
    kendall_cy.report.write : Also tells how well this procedure predicts.

    References
    ----------
    Kursa (2022), Scientific Reports 12, 8341, on ranks across batches. Friedman (1989), Journal of
    the American Statistical Association 84, 165, for the discriminant.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(200, 50))
    >>> panel = kc.panel.fit(X[:100], X[:100, 4] > X[:100, 9], 2)
    >>> sorted(panel.features)
    [4, 9]
    >>> bool(panel.validate(X[100:], X[100:, 4] > X[100:, 9])["low"].iloc[0] > 0.9)
    True
    """
    features, method = read_features(X), read_method(method, CRITERIA)
    request = Request.of(features, method, "all" if k is None else k, include)
    seed = int(read_rng(rng).integers(2**63))
    options: Any = {"batch": batch, "groups": groups, "covariates": covariates, "target": target}
    problem = Problem.read(
        features, y, nan_policy=nan_policy, threads=threads, use_gaps=use_gaps, **options
    )
    if k is None:
        request = replace(
            request, k=usual_most(problem.study, features.count, len(request.include))
        )
    training = Training(problem, problem.study, request, k is None, seed)
    rows = np.flatnonzero(problem.study.outcome.is_known)
    return training.panel(training.checked_fit(rows), rows, method)
