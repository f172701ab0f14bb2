"""What tells the selectors apart. Whatever CRITERIA holds, every front offers.

In the formulas X is a candidate, Y is the target, and W is the latest of the chosen columns.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..._core.measures import Measure
from ..._inputs.arguments import read_flag, read_method
from ..._types import Array


class ScoreCandidates(Protocol):
    """A `Scorer.sweep` of the candidates alone, which returns [set of given columns, column]."""

    def __call__(
        self, measure: Measure, givens: Sequence[Sequence[int]], *, target: int | None = None
    ) -> Array: ...


# What the latest of the chosen columns contributes to each candidate's criterion.
Term = Callable[[ScoreCandidates, list[int]], Array]


@dataclass(frozen=True)
class GivenLatest:
    """The term that is a measure of X against Y with W given, such as I(X; Y | W)."""

    measure: Measure

    def __call__(self, sweep: ScoreCandidates, chosen: list[int]) -> Array:
        return np.asarray(sweep(self.measure, [chosen[-1:]])[0])


def given_all(sweep: ScoreCandidates, chosen: list[int]) -> Array:
    """The term I(X; Y | all the chosen columns)."""
    return np.asarray(sweep(Measure.CMI, [chosen])[0])


def joint_with_pairs(sweep: ScoreCandidates, chosen: list[int]) -> Array:
    """The term Σ I(X, V, W; Y) over the earlier chosen columns V. At first it is I(X, W; Y)."""
    givens = [[earlier, chosen[-1]] for earlier in chosen[:-1]] or [chosen]
    return np.asarray(sweep(Measure.JMI, givens).sum(axis=0))


def redundancy(sweep: ScoreCandidates, chosen: list[int]) -> Array:
    """The term I(X; W)."""
    return np.asarray(sweep(Measure.CMI, [[]], target=chosen[-1])[0])


@dataclass(frozen=True)
class Criterion:
    """A selector's rule: the term that each chosen column contributes, and how terms combine.

    The first column is chosen by its relevance. Without a term, so are the rest, unless the method
    is FRS.
    """

    term: Term | None
    combine: Callable[[Array, Array], Array] = np.add
    relevance: Measure = Measure.CMI  # Picks the first column.
    # With this many columns chosen or fewer, the term replaces what came before it.
    restarts_until: float = 1
    stops_at_zero: bool = False  # The selection ends early if no criterion is above 0.
    is_penalty: bool = False  # The criterion is the relevance less the mean of the terms.
    is_in_nats: bool = True  # The scores are amounts of information, and not ratios or shares.
    is_forward: bool = False  # It works on Copeland scores, and has no terms: see forward.py.
    summary: str = ""  # One line, for the command line's help.
    # The work of choosing k columns, for `check_time`: each number of given columns, with how many
    # sweeps have it.
    depths: Callable[[int], list[tuple[int, int]]] = lambda k: [(1, k - 1)] if k > 1 else []

    @property
    def is_a_sum(self) -> bool:
        """Whether the criterion grows from step to step by its form alone."""
        adds = self.combine is np.add and self.restarts_until < np.inf
        return self.term is not None and adds and not self.is_penalty


joint_information = GivenLatest(Measure.JMI)
normalised_information = GivenLatest(Measure.JMI_OVER_ENTROPY)

CRITERIA = {
    "FRS": Criterion(
        None,
        is_in_nats=False,
        is_forward=True,
        depths=lambda k: [],
        summary="what is added to all the chosen features' ranks; the best for prediction",
    ),
    "MIM": Criterion(
        None,
        stops_at_zero=True,
        depths=lambda k: [],
        summary="each feature's own information, whatever it repeats",
    ),
    "JMI": Criterion(
        joint_information, summary="the sum of the information together with each chosen feature"
    ),
    "JMIM": Criterion(
        joint_information,
        np.minimum,
        stops_at_zero=True,
        summary="the least information together with a chosen feature",
    ),
    "DISR": Criterion(
        normalised_information,
        is_in_nats=False,
        summary="JMI, with each term over its joint entropy",
    ),
    "NJMIM": Criterion(
        normalised_information,
        np.minimum,
        stops_at_zero=True,
        is_in_nats=False,
        summary="JMIM, with each term over its joint entropy",
    ),
    "JIM": Criterion(
        GivenLatest(Measure.GINI_GAIN),
        relevance=Measure.GINI_GAIN,
        is_in_nats=False,
        summary="JMI, with the Gini gain in place of information",
    ),
    "CMIM": Criterion(
        GivenLatest(Measure.CMI),
        np.minimum,
        restarts_until=0,
        stops_at_zero=True,
        summary="the least information that is added to a chosen feature",
    ),
    "MRMR": Criterion(
        redundancy,
        is_penalty=True,
        depths=lambda k: [],
        summary="own information, less the mean shared with the chosen features",
    ),
    "JMI3": Criterion(
        joint_with_pairs,
        restarts_until=2,
        depths=lambda k: [(1, 1), (2, (k - 1) * (k - 2) // 2)][: k - 1],
        summary="JMI over pairs of chosen features; slow on many rows",
    ),
    "CMI": Criterion(
        given_all,
        restarts_until=np.inf,
        stops_at_zero=True,
        # By about 40 columns each pair has a stratum to itself, and the selection stops.
        depths=lambda k: [(depth, 1) for depth in range(1, min(k, 40))],
        summary="the information that is added to all the chosen features; slow on many rows",
    ),
}


def read_criterion(method: object) -> Criterion:
    """The criterion of the method that the user named."""
    return CRITERIA[read_method(method, CRITERIA)]


def mrmr_settings(k: Any, positive: bool) -> tuple[Criterion, Any]:
    """The criterion and the k for MRMR's arguments.

    With `positive` it stops once no criterion is above 0, so by default k sets no limit.
    """
    if read_flag(positive, "positive"):
        return replace(CRITERIA["MRMR"], stops_at_zero=True), "all" if k is None else k
    return CRITERIA["MRMR"], 3 if k is None else k
