"""From pairs back to a ranking, when the pairs are noisy, incomplete or only probable.

Each method takes ``pairs`` in any of these forms, where the pair (a, b) says how a compares to b:

* a ``KendallVector``;
* states ``"<"``, ``">"``, ``"="`` or None, as a vector of n(n-1) pairs or an n x n matrix;
* in either of those shapes, one number per pair that grows with the support for a > b: a sign,
  a probability, or a count of votes;
* either shape with a last axis of three, for the probabilities or weights of ``<``, ``>`` and
  ``=`` in that order. A DataFrame may name its columns by the states, in any order.

All of them work on margins: the support for a > b less that for b > a, over both orders of the
pair. A missing pair is neutral.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._columns import storage
from ._columns.batches import Batches
from ._columns.ranks import average_ranks
from ._core import elections
from ._inputs.preferences import Preferences, read_preferences
from ._runtime.limits import check_time
from ._runtime.threads import spans
from ._types import Array

__all__ = ["Ranking", "copeland", "ranked_pairs", "schulze"]

_FORMAT = 1
_SECONDS_PER_TRIPLE = 5e-10


@dataclass(frozen=True, eq=False)
class Ranking:
    """A consensus order of n objects.

    Attributes
    ----------
    ranks : ndarray
        One for each object: from 1 for the lowest, ties averaged, within each group. NaN for an
        object whose pairs are all missing.
    graph : ndarray of bool
        ``graph[a, b]`` says that the consensus puts a above b. It is transitive and acyclic.
    groups : list of ndarray
        The sets of objects that known pairs connect. No pair connects two groups, so their ranks
        cannot be compared.
    """

    ranks: Array
    graph: Array
    groups: list[Array]

    def __getstate__(self) -> storage.State:
        return {
            "format": _FORMAT,
            "ranks": self.ranks.tolist(),
            "graph": self.graph.tobytes(),
            "groups": [group.tolist() for group in self.groups],
        }

    def __setstate__(self, state: storage.State) -> None:
        storage.check_format(state, "Ranking", _FORMAT)
        ranks = np.array(state["ranks"], float)
        graph = np.frombuffer(state["graph"], np.uint8).reshape(len(ranks), -1) > 0
        self.__dict__.update(ranks=ranks, graph=graph, groups=list(map(np.array, state["groups"])))


def _connected(known: Array) -> Array:
    """Each object's group, numbered in order of first appearance."""
    labels, count = np.full(len(known), -1), 0
    for first in range(len(known)):
        if labels[first] < 0:
            reached = np.array([first])
            while len(reached):
                labels[reached] = count
                reached = np.flatnonzero(known[reached].any(axis=0) & (labels < 0))
            count += 1
    return labels


def _rank(preferences: Preferences, scores: Array, graph: Array | None = None) -> Ranking:
    labels = _connected(preferences.known)
    groups = Batches.from_codes(labels)
    ranks = average_ranks(groups.arrange(scores), groups)
    ranks[preferences.has_pairs & ~preferences.known.any(axis=1)] = np.nan
    if graph is None:
        graph = np.greater.outer(scores, scores) & np.equal.outer(labels, labels)
    members = np.split(groups.arrange(np.arange(len(labels))), groups.bounds[1:-1])
    return Ranking(ranks, graph, members)


def _rank_by_graph(preferences: Preferences, graph: Array) -> Ranking:
    return _rank(preferences, graph.sum(axis=1) - graph.sum(axis=0), graph)


def _victories(preferences: Preferences, method: str) -> tuple[Array, Array, Array]:
    """The winner, the loser and the strength of each victory, as int32 and strongest first."""
    margins = preferences.margins
    check_time(
        len(margins) ** 3 * _SECONDS_PER_TRIPLE,
        f"{method} on {len(margins):,} objects",
        "Use copeland.",
    )
    winners, losers = np.nonzero(margins > 0)
    strengths = margins[winners, losers]
    order = np.argsort(-strengths)
    steps = np.diff(strengths[order], append=0) != 0
    places = np.cumsum(steps[::-1], dtype=np.int32)[::-1]
    return winners[order].astype(np.int32), losers[order].astype(np.int32), places


def copeland(pairs: Any) -> Ranking:
    """Rank the objects by the sums of their margins: for hard states, by wins less losses.

    See Also
    --------
    schulze, ranked_pairs

    Examples
    --------
    >>> kc.ranking.copeland(["<", ">", ">", "<", "<", ">"]).ranks  # A cycle.
    array([2., 2., 2.])
    """
    preferences = read_preferences(pairs)
    return _rank(preferences, preferences.margins.sum(axis=1))


def schulze(pairs: Any) -> Ranking:
    """Schulze's method: a is above b if the strongest path of victories from a to b is stronger
    than that from b to a. A path is as strong as its least margin.

    See Also
    --------
    copeland, ranked_pairs

    References
    ----------
    Schulze (2011), Social Choice and Welfare 36, 267.

    Examples
    --------
    >>> kc.ranking.schulze([[0, 0.9, 0.4], [0.1, 0, 0.8], [0.6, 0.2, 0]]).ranks
    array([3., 2., 1.])
    """
    preferences = read_preferences(pairs)
    winners, losers, strengths = _victories(preferences, "Schulze's method")
    paths = np.zeros(preferences.margins.shape, np.int32)
    paths[winners, losers] = strengths
    for via in spans(len(paths), 10**8 // paths.size):
        elections.widen_paths(paths, via.start, via.stop)
    return _rank_by_graph(preferences, paths > paths.T)


def ranked_pairs(pairs: Any) -> Ranking:
    """Tideman's method: lock the victories from the strongest down, but none that closes a cycle.

    Equally strong victories are tried together, and those that would close a cycle with each
    other are all dropped. So the order of the objects never decides.

    See Also
    --------
    copeland, schulze

    References
    ----------
    Tideman (1987), Social Choice and Welfare 4, 185.

    Examples
    --------
    >>> kc.ranking.ranked_pairs([[0, 0.9, 0.4], [0.1, 0, 0.8], [0.6, 0.2, 0]]).ranks
    array([3., 2., 1.])
    """
    preferences = read_preferences(pairs)
    winners, losers, strengths = _victories(preferences, "Ranked pairs")
    locker = elections.Locker(len(preferences.margins), winners, losers)
    locker.lock_all(np.flatnonzero(np.diff(strengths, append=0)) + 1)
    return _rank_by_graph(preferences, locker.graph())


_METHODS = {"copeland": copeland, "schulze": schulze, "ranked_pairs": ranked_pairs}
