"""Stability selection on complementary halves (Shah and Samworth 2013)."""

import math
import numbers
from typing import Any

import numpy as np
import pandas as pd

from .._engine.scoring.problem import Problem
from .._engine.selecting.greedy import Request, select
from .._inputs.arguments import read_flag, read_rng, whole_number
from .._inputs.operands import Operands
from .._inputs.pipeline import Form, read_features
from .._inputs.screen import MANY_LEVELS
from .._messages import gathered, some_of, spelled, warn
from .._runtime.limits import check_time
from .._runtime.progress import track
from .._study.splits import halves
from .._types import Array, Column, Count, NanPolicy, Seed, Table, Target, Ties

_LEAST_SECONDS_PER_SPLIT = 1e-3
MOST_POOLED_LEVELS = 5


def stability(
    X: Table,
    y: Column,
    method: str = "JMI",
    k: Count = 20,
    subsamples: int = 100,
    false_selections: float = 1,
    batch: Column = None,
    groups: Column = None,
    rng: Seed = None,
    *,
    covariates: Table = None,
    interactions: bool = False,
    use_gaps: bool = False,
    include: Any = None,
    kendall: bool = True,
    target: Target = "auto",
    ties: Ties = "keep",
    nan_policy: NanPolicy = "discount",
    threads: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """How often each feature is selected from half the rows, and which are selected reliably.

    A feature is selected if its frequency reaches (1 + k² / (m · false_selections)) / 2, for m
    features. At most `false_selections` of those are then expected to be features that a half
    selects no more often than chance would. If no threshold gives that bound, nothing is selected,
    and a warning says which k would. The frequency of a nominal feature of more than five levels
    is that of its most chosen indicator, since one of many is often chosen by chance.

    Parameters
    ----------
    X : table of shape (n, m)
        Untransformed, and read as :class:`~kendall_cy.sklearn.KendallSelector` reads it.
    y : vector of shape (n,), CensoredTarget, or a record array of events and times
        Each half gets its share of each class, of the events, and of each batch.
    method : str
        The name of a selector, such as "FRS" or "JMI".
    k : int
        How many features to select from each half.
    subsamples : int
        How many halves. They come in complementary pairs, so an odd number is rounded up.
    false_selections : float
        The bound on the expected number of false selections.
    batch, groups : vectors of shape (n,), optional
        Rows are paired only within a batch. A group, or a batch of a few rows, is never split.
    rng : int or numpy.random.Generator, optional
        A seed gives the same result on any number of threads.
    covariates, interactions, use_gaps
        As for :func:`~kendall_cy.FRS`. Each half fits the covariates anew.
    include, target, ties, nan_policy, threads
        As for :class:`~kendall_cy.sklearn.KendallSelector`.
    kendall, progress
        As for :func:`mi_test`.

    Returns
    -------
    DataFrame with a row for each feature
        ``frequency`` and ``selected``. ``attrs["threshold"]`` holds the threshold.

    See Also
    --------
    kendall_cy.panel.fit : Chooses the size by how well it predicts.

    References
    ----------
    Shah and Samworth (2013), Journal of the Royal Statistical Society B 75, 55.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(100, 300))
    >>> table = kc.stats.stability(X, X[:, 4] + X[:, 9], k=8, rng=0)
    >>> table.index[table["selected"]].tolist()
    [4, 9]
    """
    features, generator = read_features(X), read_rng(rng)
    request = Request.of(features, method, k, include, interactions)
    splits = read_splits(subsamples)
    options: Any = {"nan_policy": nan_policy, "threads": threads, "ties": ties, "rng": generator}
    problem = Problem.read(
        features,
        y,
        Form.of(kendall),
        batch=batch,
        groups=groups,
        covariates=covariates,
        use_gaps=use_gaps,
        target=target,
        **options,
    )
    shows_bar = read_flag(progress, "progress")
    return selection_frequencies(problem, request, splits, false_selections, generator, shows_bar)


def read_splits(subsamples: object) -> int:
    """Halves come in complementary pairs, so an odd number of them is rounded up."""
    splits = math.ceil(whole_number(subsamples, "subsamples must be positive", 1) / 2)
    check_time(splits * _LEAST_SECONDS_PER_SPLIT, f"{subsamples:,} subsamples", "Use fewer.")
    return splits


def selection_frequencies(
    problem: Problem,
    request: Request,
    splits: int,
    false_selections: float,
    generator: np.random.Generator,
    shows_bar: bool = False,
) -> pd.DataFrame:
    """The table of `stability`, from so many splits into two halves."""
    features, whole, forced = problem.study.features, problem.operands, list(request.include)
    sources = np.arange(whole.x.count) if whole.sources is None else whole.sources
    candidates = len(np.setdiff1d(sources[problem.eligible], forced))
    threshold = _threshold(request.k, len(forced), candidates, false_selections)

    if request.criterion.is_forward:
        problem.warn_of_unseen()
    said: dict[str, None] = {}
    rows_of_halves = halves(problem.study, splits, generator)
    times, column_times = np.zeros(features.count), np.zeros(whole.x.count)
    for _ in track(range(2 * splits), shows_bar, "half"):
        with gathered(said):
            path = select(problem.take(next(rows_of_halves)), request)
        times[path.features] += 1
        column_times[path.columns] += 1

    for message in list(said)[:2]:
        warn(f"In the halves: {message}")
    # One or another of many indicators is chosen by chance, so it has to be the same one.
    has_many = np.bincount(sources) > MOST_POOLED_LEVELS
    times[has_many] = 0
    np.maximum.at(times, sources, column_times)
    frequency = times / (2 * splits)
    selected = frequency >= threshold - 1e-12
    selected[_favoured_by_levels(whole, selected, forced)] = False
    index = None if features.names is None else features.names.copy()
    table = pd.DataFrame({"frequency": frequency, "selected": selected}, index)
    table.attrs["threshold"] = threshold
    return table


def _favoured_by_levels(whole: Operands, selected: Array, forced: list[int]) -> list[int]:
    """The selected features that owe it to their number of states, with a warning.

    In binned data, a feature of many more states than the others fits any target in every half.
    """
    if whole.x.is_lazy:
        return []
    levels = whole.x.levels
    is_favoured = selected & (levels > max(MANY_LEVELS, 2 * np.median(levels)))
    favoured = [column for column in np.flatnonzero(is_favoured).tolist() if column not in forced]
    if favoured:
        warn(
            f"Not counted as selected, since so many states fit any target: "
            f"{some_of(map(whole.describe, favoured))}. Use {spelled('kendall=True')}, or merge "
            "some of their categories."
        )
    return favoured


def _threshold(k: int, forced: int, candidates: int, false_selections: object) -> float:
    """The frequency that bounds the expected false selections (Shah and Samworth 2013)."""
    if not isinstance(false_selections, numbers.Real) or not 0 < float(false_selections) < math.inf:
        raise ValueError(f"false_selections must be a positive number, not {false_selections!r}.")
    largest_squared_k = max(1, candidates) * float(false_selections)
    threshold = (1 + (k - forced) ** 2 / largest_squared_k) / 2
    if threshold > 1:
        fitting = math.floor(math.sqrt(largest_squared_k))
        allowed = (k - forced) ** 2 / max(1, candidates)
        smaller = (
            f"{spelled('k=')}{fitting + forced} or less would, as would "
            if fitting
            else "It takes "
        )
        warn(
            f"With {spelled('k=')}{k} of {candidates + forced:,} features, no threshold keeps the "
            f"expected false selections within {false_selections:g}, so nothing is selected. "
            f"{smaller}"
            f"{spelled('false_selections=')}{math.ceil(allowed)}."
        )
    return threshold
