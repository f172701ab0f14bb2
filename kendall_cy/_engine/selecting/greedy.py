"""The one greedy loop, which every front selects through."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._columns.coded import Coded
from ..._core.measures import Measure
from ..._inputs.arguments import read_flag, read_k
from ..._inputs.labels import read_positions
from ..._inputs.raw_table import RawTable
from ..._messages import spelled
from ..._runtime.progress import track
from ..._study.study import Study
from ..._types import Array, Labels
from ..scoring.copeland import CopelandSums
from ..scoring.suspects import Suspects
from .criteria import Criterion, GivenLatest, read_criterion
from .forward import ForwardTally, forward_tally
from .ground import Ground, first_of
from .near import NearTally, warn_where_it_loses

RELATIVE_TIE, ABSOLUTE_TIE = 1e-12, 1e-15


class Sweepable(Protocol):
    """What the loop needs: a Scorer, or anything that sweeps as one does."""

    count: int
    names: "Labels | None"
    progress: bool
    threads: int
    skipping_pays: bool
    sources: Array | None  # The feature behind each column, if some became several.
    categories: list[Array]  # The indicators of each nominal feature.

    @property
    def eligible(self) -> Array | None:
        """The columns that may be chosen on merit, unless all may."""

    @property
    def study(self) -> Study | None: ...

    @property
    def suspects(self) -> Suspects: ...

    def copeland(self) -> tuple[CopelandSums, Coded]:
        """The Copeland scores of X, and the target."""

    def check_time(self, depths: Sequence[tuple[int, int]]) -> None: ...

    def warn_of_unseen(self) -> None:
        """Of what FRS makes no use of."""

    def sweep(
        self,
        measure: Measure,
        givens: Sequence[Sequence[int]],
        *,
        target: int | None = None,
        active: Array | None = None,
    ) -> Array: ...


def tie_floor(value: Any) -> Any:
    """The least value that counts as tied with this number, or with each of these."""
    return value - (RELATIVE_TIE * abs(value) + ABSOLUTE_TIE)


class Tally:
    """Each candidate's criterion, given the columns chosen so far. NaN rules a column out."""

    def __init__(
        self, scorer: Sweepable, criterion: Criterion, eligible: Array | None = None
    ) -> None:
        self._scorer, self._criterion = scorer, criterion
        self.relevance: Array = scorer.sweep(criterion.relevance, [[]])[0]
        self.values: Array = self.relevance.copy()
        if eligible is not None:
            self.values[~eligible] = np.nan
        self._total = self.values
        self.chosen: list[int] = []

    @property
    def _candidates(self) -> Array:
        candidates: Array = self.values == self.values
        return candidates

    def choose(self, column: int) -> None:
        self.chosen.append(column)
        self.values[column] = np.nan
        self._add_term()

    def _add_term(self) -> None:
        criterion = self._criterion
        if criterion.term is None:
            return
        term = criterion.term(partial(self._scorer.sweep, active=self._candidates), self.chosen)
        restarts = len(self.chosen) <= criterion.restarts_until
        self.values = self._total = term if restarts else criterion.combine(self._total, term)
        if criterion.is_penalty:
            self.values = self.relevance - self._total / len(self.chosen)

    def value_of(self, column: int) -> float:
        return float(self.values.item(column))

    def best(self, precedence: Array | None) -> int | None:
        best = float(np.fmax.reduce(self.values, initial=-np.inf))
        if best <= ABSOLUTE_TIE and (not self.chosen or self._criterion.stops_at_zero):
            return None
        return None if best == -np.inf else first_of(self.values >= tie_floor(best), precedence)


class BoundedTally(Tally):
    """For a criterion that is the least of its terms, so that an old value bounds the new one.

    Only the followed columns get each term. The others keep their bounds, and catch up once they
    could win (Fleuret 2004). More are then followed than need be, as catching up is slow to start.
    This makes CMIM up to 3 times faster on microarrays.
    """

    FEWEST_FOLLOWED = 8
    FOLLOWED_SHARE = 1 / 32  # Of the columns, at the least.

    def __init__(
        self, scorer: Sweepable, criterion: Criterion, eligible: Array | None = None
    ) -> None:
        super().__init__(scorer, criterion, eligible)
        self._followed = np.zeros(scorer.count, bool)

    def _lower(self, columns: Array, chosen: list[int]) -> None:
        term = self._criterion.term
        assert isinstance(term, GivenLatest)
        if chosen and columns.any():
            terms = self._scorer.sweep(term.measure, [[each] for each in chosen], active=columns)
            np.minimum(self.values, terms.min(axis=0), out=self.values, where=columns)

    def _follow(self, columns: Array) -> None:
        self._lower(columns, self.chosen[int(self._criterion.restarts_until) :])
        self._followed |= columns

    def _add_term(self) -> None:
        if len(self.chosen) <= self._criterion.restarts_until:
            super()._add_term()
            return
        self._lower(self._followed & self._candidates, self.chosen[-1:])
        while len(waiting := np.flatnonzero(~self._followed & self._candidates)):
            bounds = self.values[waiting]
            best = np.fmax.reduce(self.values, where=self._followed, initial=-np.inf)
            if best > -np.inf and bounds.max() < tie_floor(best):
                return
            share = int(self.FOLLOWED_SHARE * len(self.values))
            count = max(self.FEWEST_FOLLOWED, share, int(np.count_nonzero(self._followed)))
            highest = np.argpartition(-bounds, min(count, len(bounds)) - 1)[:count]
            admitted = np.zeros(len(self.values), bool)
            admitted[waiting[highest]] = True
            self._follow(admitted)

    def value_of(self, column: int) -> float:
        if len(self.chosen) > self._criterion.restarts_until and not self._followed[column]:
            self._follow(np.arange(len(self.values)) == column)
        return super().value_of(column)


AnyTally = Tally | ForwardTally | NearTally


class Path(NamedTuple):
    """A selection. Features are columns, unless some feature was split into several."""

    features: list[int]  # In order of choice.
    scores: list[float]  # The criterion of each when it was chosen.
    columns: list[int]  # All that were chosen.
    tally: AnyTally  # It has the `relevance` of each column.


def _tally(scorer: Sweepable, request: "Request", eligible: Array | None) -> AnyTally:
    criterion = request.criterion
    if criterion.is_forward:
        ground = Ground.of(
            *scorer.copeland(), scorer.categories, scorer.study, request.interactions
        )
        scorer.warn_of_unseen()
        if not request.interactions:
            return forward_tally(ground, scorer.count, request.k, eligible, scorer.threads)
        warn_where_it_loses(ground, scorer.count)
        return NearTally(ground, scorer.count, eligible, scorer.threads)
    if scorer.study and scorer.study.covariates:
        raise ValueError(
            f"Only FRS can adjust for {spelled('covariates')}. Use that or, for a rough adjustment "
            f"of this method, pass {spelled('stats.matched_batches')} as the batch."
        )
    is_bounded = criterion.combine is np.minimum and isinstance(criterion.term, GivenLatest)
    kind = BoundedTally if is_bounded and scorer.skipping_pays else Tally
    return kind(scorer, criterion, eligible)


@dataclass(frozen=True)
class Request:
    """What to select."""

    criterion: Criterion
    k: int
    include: Sequence[int] = ()  # The positions of the features to take first.
    interactions: bool = False
    precedence: Array | None = None  # By column. Of tied ones the least wins, or else the first.

    @classmethod
    def of(
        cls,
        features: RawTable,
        method: object,
        k: object,
        include: Any = None,
        interactions: object = False,
    ) -> "Request":
        criterion = method if isinstance(method, Criterion) else read_criterion(method)
        forced = read_positions(include, "include", features.names, features.count)
        if read_flag(interactions, "interactions") and not criterion.is_forward:
            raise ValueError(f"{spelled('interactions=True')} is for the method FRS alone.")
        return cls(criterion, read_k(k, features.count, len(forced)), forced, bool(interactions))


def select(scorer: Sweepable, request: Request) -> Path:
    """Takes the included features, and then the best columns until k features have one chosen."""
    criterion, k, include, eligible = request.criterion, request.k, request.include, scorer.eligible
    sources = np.arange(scorer.count) if scorer.sources is None else scorer.sources
    forced = [int(column) for feature in include for column in np.flatnonzero(sources == feature)]
    if eligible is not None:
        eligible = eligible | np.isin(sources, include)
    scorer.check_time(criterion.depths(k + len(forced) - len(include)))
    tally = _tally(scorer, request, eligible)

    scores: dict[int, float] = {}
    columns: list[int] = []
    for _ in track(range(k), scorer.progress, "feature"):
        known = len(scores)
        while len(scores) == known:  # A further indicator of a chosen feature is no new feature.
            if columns:
                tally.choose(columns[-1])
            column = (
                forced[len(columns)]
                if len(columns) < len(forced)
                else tally.best(request.precedence)
            )
            if column is None:
                break
            columns.append(column)
            scores.setdefault(sources.item(column), tally.value_of(column))
        if len(scores) == known:
            break
    scorer.suspects.warn_of(columns[len(forced) :])
    return Path(list(scores), list(scores.values()), columns, tally)
