"""Networks of features, from the Kendall mutual information of every two.

**An edge is an undirected association, not a cause.** It says that two features rise and fall
together, or against each other, more than the method can explain by the others.

``X`` is a table of samples by features, untransformed or lazy. These arguments are shared:

batch, nan_policy, threads, progress
    As for :func:`~kendall_cy.kTransform` and :func:`~kendall_cy.miScores`.
regulators : names or positions, optional
    Keeps only the edges that touch one of these. Their weights stay the same. Names that X
    lacks are left out, with a warning.
top : int, optional
    Keeps only this many of the strongest edges.

Each method returns a DataFrame of the edges of positive weight, strongest first, and equal ones in
column order: ``source``, ``target``, ``weight``, and Kendall's ``tau`` for the sign. The source is
the regulator, or else the earlier column. Columns without names appear as positions.
"""

import numbers
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._core.measures import Measure
from ._core.partners import Partners
from ._engine.counting.layouts import Layouts
from ._engine.scoring.scorer import Scorer
from ._engine.selecting.greedy import ABSOLUTE_TIE, RELATIVE_TIE, tie_floor
from ._inputs.arguments import read_flag, whole_number
from ._inputs.labels import read_positions
from ._inputs.pipeline import Form, Reading, read_features
from ._messages import spelled
from ._runtime.limits import check_size
from ._runtime.threads import run_tasks, spans, worthwhile_threads
from ._types import Array, Column, NanPolicy, Table

__all__ = ["aracne", "clr", "mrnet"]

_SCORES_PER_BAND = 1 << 21
_FEWER_EDGES = "Pass `top` or `regulators`."
_LONG_ROW = 2000  # NumPy holds the GIL for most of its work on a shorter one.
_BYTES_PER_EDGE = 120  # At the peak.


class _Edges(NamedTuple):
    first: Array
    second: Array  # The later column.
    weight: Array

    @classmethod
    def joined(cls, parts: Iterable["_Edges"]) -> "_Edges":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, which: Array) -> "_Edges":
        return _Edges(*(each[which] for each in self))

    def strongest(self, top: int | None) -> "_Edges":
        edges = self
        if top and top < len(self.weight):
            edges = self.take(self.weight >= np.partition(self.weight, -top)[-top])
        return edges.take(np.lexsort((edges.second, edges.first, -edges.weight))[:top])


class _Network:
    """What the methods share: their input, the matrix, and the list of edges."""

    def __init__(
        self,
        X: Table,
        batch: Column,
        nan_policy: NanPolicy,
        regulators: Any,
        top: int | None,
        threads: int,
        progress: bool,
    ) -> None:
        features = read_features(X)
        reading = Reading.of(features, Form.PAIRS_OR_LAZY, nan_policy, threads, batch)
        self.top = None if top is None else whole_number(top, "top must be positive", 1)
        self.threads, self._operands = reading.threads, reading.features(features)
        self._layouts = Layouts(self._operands.x)
        self.scorer = Scorer(
            self._operands, self.threads, read_flag(progress, "progress"), layouts=self._layouts
        )
        self.count = self.scorer.count
        self.is_regulator = np.full(self.count, regulators is None)
        names = self.scorer.names
        self.is_regulator[
            read_positions(regulators, "regulators", names, self.count, allows_absent=True)
        ] = True
        if self.count < 2:
            raise ValueError("A network needs at least two columns, and X has one.")

    def matrix(self) -> Array:
        """With NaN on the diagonal."""
        matrix = self.scorer.all_pairs(Measure.CMI, is_symmetric=True)
        np.fill_diagonal(matrix, np.nan)
        return matrix

    def bands(self, columns: Array, matrix: Array | None) -> Iterator[tuple[Array, Array]]:
        """Some of these columns with their rows of the matrix, which are computed if need be."""
        for band in spans(len(columns), _SCORES_PER_BAND // self.count):
            own = columns[band]
            rows = self.scorer.against(Measure.CMI, own) if matrix is None else matrix[own]
            rows[np.arange(len(own)), own] = np.nan
            yield own, rows

    def lists(self, sources: Array) -> Array:
        """[source, column]: whether this is the one end from which the edge is listed."""
        is_listed: Array = ~self.is_regulator | (sources[:, None] < np.arange(self.count))
        return is_listed

    def table(self, parts: Iterable[_Edges]) -> pd.DataFrame:
        kept, count = [_Edges(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))], 0
        for part in parts:
            kept.append(part.take(self.is_regulator[part.first] | self.is_regulator[part.second]))
            count += len(kept[-1].weight)
            if self.top and count > 2 * self.top:
                kept, count = [_Edges.joined(kept).strongest(self.top)], self.top
            check_size(_BYTES_PER_EDGE * count, f"The first {count:,} edges", spelled(_FEWER_EDGES))
        first, second, weight = _Edges.joined(kept).strongest(self.top)
        self.scorer.suspects.warn_of([*first[:1].tolist(), *second[:1].tolist()])
        ends = np.where(self.is_regulator[first], [first, second], [second, first])
        names = (
            pd.RangeIndex(self.count)
            if self.scorer.names is None
            else self.scorer.names.to_flat_index()
        )
        source, target = (names.take(end) for end in ends)
        return pd.DataFrame(
            {"source": source, "target": target, "weight": weight, "tau": self._taus(*ends)}
        )

    def _taus(self, sources: Array, targets: Array) -> Array:
        scorer = Scorer(
            replace(self._operands, nan_policy="omit"), self.threads, layouts=self._layouts
        )
        taus, order = np.empty(len(sources)), np.argsort(sources, kind="stable")
        distinct, starts = np.unique(sources[order], return_index=True)
        starts = np.append(starts, len(order))
        is_dense = 100 * len(sources) > len(distinct) * self.count
        for band in spans(len(distinct), _SCORES_PER_BAND // self.count if is_dense else 4):
            edges = order[starts[band.start] : starts[band.stop]]
            active = np.zeros(self.count, bool)
            active[targets[edges]] = True
            rows = scorer.against(Measure.TAU, distinct[band], active=None if is_dense else active)
            taus[edges] = rows[np.searchsorted(distinct[band], sources[edges]), targets[edges]]
        return taus


def _between(sources: Array, targets: Array, weights: Array) -> _Edges:
    return _Edges(np.minimum(sources, targets), np.maximum(sources, targets), weights)


def mrnet(
    X: Table,
    k: int = 30,
    *,
    batch: Column = None,
    nan_policy: NanPolicy = "raise",
    regulators: Any = None,
    top: int | None = None,
    threads: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """MRNET (Meyer et al. 2007): each column picks at most k partners, by :func:`~kendall_cy.MRMR`.

    It stops when the criterion is no longer positive. An edge's weight is the greater of the two
    criteria at which its ends picked each other, in nats.

    See Also
    --------
    clr, aracne

    References
    ----------
    Meyer et al. (2007), EURASIP Journal on Bioinformatics and Systems Biology, 79879.

    Examples
    --------
    >>> X = {"a": [1, 2, 3, 4, 5], "b": [5, 4, 3, 1, 2], "c": [2, 5, 1, 4, 3]}
    >>> kc.network.mrnet(X, top=1).round(3)
      source target  weight  tau
    0      a      b   0.368 -0.8
    """
    steps = whole_number(k, "Parameter k must be positive", 1)
    network = _Network(X, batch, nan_policy, regulators, top, threads, progress)
    shape = network.count, min(steps, network.count - 1)
    partners, weights = np.zeros(shape, np.int64), np.zeros(shape)
    workers = worthwhile_threads(network.count * weights.size, network.threads)
    Partners(network.matrix(), partners, weights, RELATIVE_TIE, ABSOLUTE_TIE, workers).run(workers)
    picks = _between(np.nonzero(weights)[0], partners[weights > 0], weights[weights > 0]).strongest(
        None
    )
    firsts = np.unique(picks.first * network.count + picks.second, return_index=True)[1]
    return network.table([picks.take(firsts)])


def clr(
    X: Table,
    *,
    batch: Column = None,
    nan_policy: NanPolicy = "raise",
    regulators: Any = None,
    top: int | None = None,
    threads: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """CLR (Faith et al. 2007): how far an edge stands out from the others of its two ends.

    The weight is √(z_i² + z_j²). Here z_i is the edge's information less the mean of column i's
    with all the other columns, over their standard deviation (divided by their number), or 0 if
    that is negative. With `regulators`, the matrix is never held.

    See Also
    --------
    mrnet, aracne

    References
    ----------
    Faith et al. (2007), PLoS Biology 5, e8.

    Examples
    --------
    >>> X = {"a": [1, 2, 3, 4, 5], "b": [5, 4, 3, 1, 2], "c": [2, 5, 1, 4, 3]}
    >>> kc.network.clr(X, top=1).round(3)
      source target  weight  tau
    0      a      b   1.414 -0.8
    """
    network = _Network(X, batch, nan_policy, regulators, top, threads, progress)
    matrix = network.matrix() if regulators is None else None
    means, spreads = np.empty((2, network.count))
    for columns, rows in network.bands(np.arange(network.count), matrix):
        is_known = ~np.isnan(rows)
        known = np.maximum(1, np.count_nonzero(is_known, axis=1))
        means[columns] = np.sum(rows, axis=1, where=is_known) / known
        rows -= means[columns, None]
        spreads[columns] = np.sqrt(
            np.sum(np.square(rows, out=rows), axis=1, where=is_known) / known
        )
    # All its edges are equal, so none stands out.
    spreads[spreads <= RELATIVE_TIE * means] = np.inf

    def squared_excess(scores: Array, mean: Array, spread: Array) -> Array:
        excess: Array = np.square(np.where(tie_floor(scores) > mean, (scores - mean) / spread, 0))
        return excess

    def edges() -> Iterator[_Edges]:
        for sources, rows in network.bands(np.flatnonzero(network.is_regulator), matrix):
            is_above = (rows > np.minimum(means[sources, None], means)) & network.lists(sources)
            places, targets = np.nonzero(is_above)
            scores, ends = rows[is_above], (sources[places], targets)
            weights = np.sqrt(sum(squared_excess(scores, means[end], spreads[end]) for end in ends))
            yield _between(*ends, weights).take(weights > 0)

    return network.table(edges())


def aracne(
    X: Table,
    tolerance: float = 0,
    *,
    batch: Column = None,
    nan_policy: NanPolicy = "raise",
    regulators: Any = None,
    top: int | None = None,
    threads: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """ARACNE (Margolin et al. 2006): drops the weakest edge of each triangle, as an indirect one.

    An edge is dropped if its information is below (1 - tolerance) times that of both other edges
    of some triangle. The weight is the information, in nats.

    See Also
    --------
    mrnet, clr

    References
    ----------
    Margolin et al. (2006), BMC Bioinformatics 7, S7.

    Examples
    --------
    >>> X = {"a": [1, 2, 3, 4, 5], "b": [5, 4, 3, 1, 2], "c": [2, 5, 1, 4, 3]}
    >>> kc.network.aracne(X).round(3)
      source target  weight  tau
    0      a      b   0.368 -0.8
    1      b      c   0.020 -0.2
    """
    if not isinstance(tolerance, numbers.Real) or not 0 <= float(tolerance) <= 1:
        raise ValueError(f"tolerance must be a number from 0 to 1, not {tolerance!r}.")
    network = _Network(X, batch, nan_policy, regulators, top, threads, progress)
    matrix, share = network.matrix(), tie_floor(1 - float(tolerance))

    def edges() -> Iterator[_Edges]:
        for sources, rows in network.bands(np.flatnonzero(network.is_regulator), matrix):
            is_edge = (rows > 0) & network.lists(sources)
            work = [(row, flags) for row, flags in zip(rows, is_edge, strict=True)]
            workers = network.threads if network.count > _LONG_ROW else 1
            run_tasks(lambda task: _drop_indirect(matrix, *task, share), work, workers)
            places, targets = np.nonzero(is_edge)
            yield _between(sources[places], targets, rows[is_edge])

    return network.table(edges())


def _drop_indirect(matrix: Array, row: Array, is_edge: Array, share: float) -> None:
    """Tries the source's strongest neighbours first as third corners: they settle the most."""
    limits = share * np.nan_to_num(row)
    corners, targets = np.argsort(-limits), np.flatnonzero(is_edge)
    start, step = 0, 4
    while start < len(corners) and len(targets := targets[row[targets] < limits[corners[start]]]):
        tried, own = corners[start : start + step, None], row[targets]
        beats = (share * matrix[tried, targets] > own) & (limits[tried] > own)
        is_indirect = beats.any(axis=0)
        is_edge[targets[is_indirect]] = False
        targets, start = targets[~is_indirect], start + step
        step = max(1, min(3 * step, _SCORES_PER_BAND // 8 // max(1, len(targets))))
