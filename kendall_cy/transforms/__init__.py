"""Transformations of columns: praznik's, and those that prepare counts."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._columns.batches import Batches, in_order_of_appearance
from .._columns.coded import UNTIED_PAIRS, Coded
from .._columns.ranks import average_ranks, dense_ranks
from .._columns.written import as_plain, check_pairs_fit
from .._core import transform
from .._inputs.arguments import read_threads
from .._inputs.code_ranks import transform_table
from .._inputs.code_states import code_states
from .._inputs.labels import read_batches
from .._inputs.pair_states import objects_behind, read_numbers, read_states
from .._inputs.pipeline import refuse_missing
from .._inputs.raw_table import warn_if_misaligned
from .._inputs.targets import code_censored, read_times, survival_fields
from .._inputs.unpack_table import read_table
from .._messages import warn
from .._runtime.machine import default_threads
from .._runtime.pandas import pd
from .._types import Array, Column, Nominal, Seed, Table, Ties
from ..pairs import CensoredTarget, KendallFrame, KendallVector
from ._counts import normalize, prevalent
from ._top_scoring_pairs import tspTransform

__all__ = ["censored", "joinf", "kInverse", "kTransform", "normalize", "prevalent", "tspTransform"]

# A pickle names a function by its module, and only this one's name is a promise.
normalize.__module__ = prevalent.__module__ = tspTransform.__module__ = __name__


def kTransform(
    x: Table,
    *,
    batch: Column = None,
    ties: Ties = "keep",
    nominal: Nominal = "raise",
    rng: Seed = None,
    threads: int = 0,
) -> Any:
    """The Kendall transformation: whether x[a] is <, > or = to x[b], for each pair a ≠ b.

    The result is lazy. It holds only ranks (of a sparse matrix, those of its non-zeros), and
    every scorer and selector counts from those.

    Parameters
    ----------
    x : table or vector of shape (n, m) or (n,)
        Numbers, booleans, dates, ordered categories, or categories of two levels. A missing
        value makes its pairs missing.
    batch : vector of shape (n,), optional
        Keeps only the pairs within a batch. Batches come in order of first appearance.
    ties : {"keep", "missing", "jitter"}, or a mapping from column names to those
        Whether a tied pair is a state of its own, is missing, or is ordered at random.
    nominal : {"raise", "indicators"}
        With "indicators", an unordered column of more than two levels becomes one column per
        level, named ``column=level``.
    rng : int or numpy.random.Generator, optional
        Seeds the jitter.
    threads : int
        How many threads to use; 0 means every core that the process may use.

    Returns
    -------
    KendallVector or KendallFrame
        A vector for a vector, unless it was split into indicators.

    See Also
    --------
    kInverse : Turns pairs back into ranks.

    References
    ----------
    Kursa (2022), Scientific Reports 12, 8341.

    Examples
    --------
    >>> list(kc.kTransform([2.5, 1.0, 2.5]))
    ['>', '=', '<', '<', '=', '>']
    """
    table = read_table(x, "x")
    if survival_fields(x):
        warn(
            "x looks like the events and times of survival data, and is transformed as two "
            "columns. For a censored target, use kendall_cy.censored(x)."
        )
    batches = read_batches(batch, table)
    coded, sources = transform_table(table, read_threads(threads), batches, ties, nominal, rng)
    kind = KendallVector if table.is_vector and sources is None else KendallFrame
    return kind._wrap(coded, table.index)


def censored(time: Column, event: Column = None, *, batch: Column = None) -> CensoredTarget:
    """Right-censored times as a lazy target, for the scorers and selectors.

    A pair can be compared if its earlier time is an event. An event is earlier than a censoring
    at the same time, and two events at the same time cannot be compared. Other pairs are left out,
    whatever the `nan_policy`, as in Harrell's concordance index.

    Parameters
    ----------
    time : vector of shape (n,)
        Or, without `event`, a record array of scikit-survival.
    event : vector of shape (n,)
        True or 1 where the event was seen, and false or 0 where the time is censored.
    batch : vector of shape (n,), optional
        As for :func:`kTransform`, to which X must give the same.

    See Also
    --------
    kendall_cy.stats.rank_test : Tests features against survival.

    References
    ----------
    Harrell et al. (1982), JAMA 247, 2543.

    Examples
    --------
    >>> y = kc.censored([5, 8, 9, 20], [True, False, True, False])
    >>> kc.miScores(kc.kTransform({"a": [9, 0, 7, 1], "b": [1, 2, 4, 3]}), y).round(3).to_dict()
    {'a': 0.693, 'b': 0.131}
    """
    if event is None:
        if not (fields := survival_fields(time)):
            raise TypeError("censored takes time and event, or one record array that holds both.")
        time, event = fields
    times = read_times(time)
    return CensoredTarget._wrap(
        code_censored(times, event, read_batches(batch, times)), times.index
    )


def kInverse(x: Column) -> Array:
    """Turn pairs back into ranks, by Copeland's method as praznik has it.

    Each object's pairs are summed, with < as 1, = as 2, > as 3 and numbers as themselves. A
    missing pair counts 0, less than a loss; in :mod:`kendall_cy.ranking` it is neutral.

    Parameters
    ----------
    x : KendallVector, or vector of shape (n(n-1),)

    Returns
    -------
    ndarray of shape (n,)
        Ranks from 1, ties averaged; within each batch, with the rows in their original order.

    See Also
    --------
    kendall_cy.ranking.copeland : Takes a missing pair as neutral.

    Examples
    --------
    >>> kc.kInverse(kc.kTransform([2.5, 1.0, 2.5]))
    array([2.5, 1. , 2.5])
    """
    table = read_table(x, "x")
    if not table.is_vector:
        raise TypeError("Invalid input, should be a single vector. Invert each column in turn.")
    if table.lazy:
        lazy = table.lazy[0][1]
        ranks, drops_ties = lazy.as_block()[0].astype(np.int32), lazy.kinds[0] == UNTIED_PAIRS
        sums = transform.copeland_of_ranks(
            ranks, lazy.row_batches.bounds, lazy.levels[0], drops_ties
        )
        return average_ranks(sums, lazy.row_batches)
    if factors := table.column_sets[0].factors:
        codes, levels = table.column_sets[0].read(slice(1))[0][0], factors.levels[0].categories
        states = read_states(codes, levels, table.describe(0)).view(np.uint8)
        points = np.zeros(256, np.int64)
        points[:3] = 1, 3, 2
        sums = transform.copeland_of_states(states.reshape(objects_behind(table.rows), -1), points)
    else:
        objects = objects_behind(table.rows)
        sums = transform.copeland_of_numbers(read_numbers(table).reshape(objects, -1))
        if (
            undefined := np.isnan(sums)
        ).any():  # Both infinities. As in R, those come last, in order.
            sums = np.where(
                undefined, objects + np.arange(objects), dense_ranks(sums[None]).codes[0]
            )
    return average_ranks(sums, Batches.single(len(sums)))


def joinf(*columns: Table) -> "pd.Categorical[Any]":
    """Merge columns into one factor, with a level for each combination that occurs.

    Parameters
    ----------
    *columns : vectors or tables with n rows each
        Read as the scorers read them. Lazy values are written out.

    Returns
    -------
    Categorical of length n
        The levels are ``l1``, ``l2``, ... in order of first appearance.

    See Also
    --------
    kendall_cy.jmiScores : Scores two variables together.

    Examples
    --------
    >>> list(kc.joinf([1, 1, 2, 1], ["a", "b", "a", "a"]))
    ['l1', 'l2', 'l3', 'l1']
    """
    joined = _joined_codes(columns)
    return pd.Categorical.from_codes(
        joined, pd.Index([f"l{i + 1}" for i in range(joined.max() + 1)])
    )


def _joined_codes(columns: Iterable[Table]) -> Array:
    tables = [read_table(column, f"argument {i + 1}") for i, column in enumerate(columns)]
    tables = [table for table in tables if table.count]
    if not tables or not tables[0].rows:
        raise ValueError("joinf needs at least one column with at least one row.")
    for table in tables:
        if table.rows != tables[0].rows:
            raise ValueError(
                f"The arguments imply differing number of rows: {tables[0].role} has "
                f"{tables[0].rows:,} and {table.role} has {table.rows:,}. Give all the same rows."
            )
    labelled = [table for table in tables if table.index is not None]
    for table in labelled[1:]:
        warn_if_misaligned(labelled[0].index, table.index, f"{labelled[0].role} and {table.role}")
    check_pairs_fit(tables[0].rows, 1, 32)
    joined, combinations = np.zeros(tables[0].rows, np.int64), 1
    for table in tables:
        coded = code_states(table, default_threads())
        refuse_missing(table, coded, "Fill or drop those rows first.")
        for codes, levels in _plain_columns(coded):
            if combinations * levels >= 2**63:
                joined = in_order_of_appearance(joined)
                combinations = int(joined.max()) + 1
                if combinations == len(joined):
                    break
            joined, combinations = joined * levels + codes, combinations * levels
    return in_order_of_appearance(joined)


def _plain_columns(coded: Coded) -> Iterator[tuple[Array, int]]:
    """Each column's codes and levels, with only one lazy column written out at a time."""
    parts = [coded] if coded.batches is None else (coded.take([i]) for i in range(coded.count))
    for part in map(as_plain, parts):
        yield from zip(part.columns(), part.levels.tolist(), strict=True)
