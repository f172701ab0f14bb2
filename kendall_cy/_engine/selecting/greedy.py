"""The one greedy loop, which every front selects through.

`select` drives a search, which holds a method's state between two steps. Every search has `best`,
`value_of`, `choose` and `relevance`. The searches of the information criteria are here, and those
of FRS are in forward.py and near.py.
"""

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
from .forward import ForwardSearch, start_forward_search
from .forward_inputs import ForwardInputs, break_tie
from .near import InteractionSearch, warn_of_interaction_limits

# Criteria that differ by no more than these are tied, so that rounding picks no winner.
RELATIVE_TIE, ABSOLUTE_TIE = 1e-12, 1e-15


class Sweepable(Protocol):
    """What the loop needs: a Scorer, or anything that sweeps as one does."""

    count: int  # The number of columns.
    names: "Labels | None"
    progress: bool
    threads: int
    skipping_pays: bool  # Whether it saves time to sweep only the columns that could win.
    sources: Array | None  # The feature behind each column, if some became several.
    categories: list[Array]  # The indicators of each nominal feature.

    @property
    def eligible(self) -> Array | None:
        """Marks the columns that may be chosen on merit. It is None if all may."""

    @property
    def study(self) -> Study | None:
        """The design, with any covariates. It is None for bare operands."""

    @property
    def suspects(self) -> Suspects:
        """The warnings that are due if certain columns are chosen."""

    def copeland(self) -> tuple[CopelandSums, Coded]:
        """The Copeland scores of X, and the target."""

    def check_time(self, depths: Sequence[tuple[int, int]]) -> None:
        """Refuses work that would take hours. See `Scorer.check_time`."""

    def warn_of_unseen(self) -> None:
        """Warns of signal that FRS cannot use, such as gaps that go with the target."""

    def sweep(
        self,
        measure: Measure,
        givens: Sequence[Sequence[int]],
        *,
        target: int | None = None,
        active: Array | None = None,
    ) -> Array:
        """Scores [set of given columns, column]. See `Scorer.sweep`."""


def tie_floor(value: Any) -> Any:
    """The least value that counts as tied with this number, or with each of these."""
    return value - (RELATIVE_TIE * abs(value) + ABSOLUTE_TIE)


class CriterionSearch:
    """The state of an information criterion between two steps.

    `values` has each candidate's criterion, given the chosen columns. NaN rules a column out.
    `relevance` has each column's criterion before any is chosen.
    """

    def __init__(
        self, scorer: Sweepable, criterion: Criterion, eligible: Array | None = None
    ) -> None:
        self._scorer = scorer
        self._criterion = criterion
        self.relevance: Array = scorer.sweep(criterion.relevance, [[]])[0]
        self.values: Array = self.relevance.copy()
        if eligible is not None:
            self.values[~eligible] = np.nan
        self._combined_terms = self.values
        self.chosen: list[int] = []

    @property
    def _is_candidate(self) -> Array:
        return np.asarray(~np.isnan(self.values))

    def choose(self, column: int) -> None:
        """Marks the column as chosen, and brings the other columns' criteria up to date."""
        self.chosen.append(column)
        self.values[column] = np.nan
        self._add_term()

    def _add_term(self) -> None:
        """Combines the term of the latest chosen column with the earlier terms."""
        criterion = self._criterion
        if criterion.term is None:
            return
        # The other columns get a term of NaN, so they stay ruled out.
        terms = criterion.term(partial(self._scorer.sweep, active=self._is_candidate), self.chosen)
        if len(self.chosen) > criterion.restarts_until:
            terms = criterion.combine(self._combined_terms, terms)
        self.values = self._combined_terms = terms
        if criterion.is_penalty:
            self.values = self.relevance - self._combined_terms / len(self.chosen)

    def value_of(self, column: int) -> float:
        """The column's criterion, given the columns chosen so far."""
        return float(self.values.item(column))

    def best(self, precedence: Array | None) -> int | None:
        """The column to choose next, or None if the selection ends here."""
        best = float(np.fmax.reduce(self.values, initial=-np.inf))
        if best <= ABSOLUTE_TIE and (not self.chosen or self._criterion.stops_at_zero):
            return None
        return None if best == -np.inf else break_tie(self.values >= tie_floor(best), precedence)


class BoundedSearch(CriterionSearch):
    """For a criterion that is the least of its terms, so that an old value bounds the new one.

    Only the followed columns get each term. The others keep their bounds, and catch up once they
    could win (Fleuret 2004). More are then followed than need be, as catching up is slow to start.
    This makes CMIM up to 3 times faster on microarrays.
    """

    # At least this many columns catch up at a time, and at least this share of all the columns.
    FEWEST_FOLLOWED = 8
    FOLLOWED_SHARE = 1 / 32

    def __init__(self, scorer: Sweepable, criterion: Criterion, eligible: Array | None) -> None:
        super().__init__(scorer, criterion, eligible)
        self._is_followed = np.zeros(scorer.count, bool)

    def _lower(self, columns: Array, chosen: list[int]) -> None:
        """Lowers the values of the marked columns to the least of their terms with `chosen`."""
        term = self._criterion.term
        assert isinstance(term, GivenLatest)
        if chosen and columns.any():
            terms = self._scorer.sweep(term.measure, [[given] for given in chosen], active=columns)
            np.minimum(self.values, terms.min(axis=0), out=self.values, where=columns)

    def _follow(self, columns: Array) -> None:
        """Gives the marked columns all the terms that they missed, and follows them from now on."""
        self._lower(columns, self.chosen[int(self._criterion.restarts_until) :])
        self._is_followed |= columns

    def _add_term(self) -> None:
        """Updates the followed columns, and follows more until no other can win or tie."""
        if len(self.chosen) <= self._criterion.restarts_until:
            super()._add_term()
            return
        self._lower(self._is_followed & self._is_candidate, self.chosen[-1:])
        while len(waiting := np.flatnonzero(~self._is_followed & self._is_candidate)):
            bounds = self.values[waiting]
            best = np.fmax.reduce(self.values, where=self._is_followed, initial=-np.inf)
            if best > -np.inf and bounds.max() < tie_floor(best):
                return
            share = int(self.FOLLOWED_SHARE * len(self.values))
            # The number of followed columns at least doubles, so that there are few rounds.
            count = max(self.FEWEST_FOLLOWED, share, int(np.count_nonzero(self._is_followed)))
            highest = np.argpartition(-bounds, min(count, len(bounds)) - 1)[:count]
            admitted = np.zeros(len(self.values), bool)
            admitted[waiting[highest]] = True
            self._follow(admitted)

    def value_of(self, column: int) -> float:
        """The exact criterion. An included column may not have been followed until now."""
        if len(self.chosen) > self._criterion.restarts_until and not self._is_followed[column]:
            self._follow(np.arange(len(self.values)) == column)
        return super().value_of(column)


Search = CriterionSearch | ForwardSearch | InteractionSearch


class Path(NamedTuple):
    """A selection. Features are columns, unless some feature was split into several."""

    features: list[int]  # In order of choice.
    scores: list[float]  # The criterion of each when it was chosen.
    columns: list[int]  # Every chosen column, which may be several for one feature.
    search: Search  # The one that made the selection. It has the `relevance` of each column.


def _start_search(scorer: Sweepable, request: "Request", eligible: Array | None) -> Search:
    """Returns the search for the requested method, with no column chosen yet."""
    criterion = request.criterion
    if criterion.is_forward:
        scores, y = scorer.copeland()
        inputs = ForwardInputs.of(scores, y, scorer.categories, scorer.study, request.interactions)
        scorer.warn_of_unseen()
        if not request.interactions:
            return start_forward_search(inputs, scorer.count, request.k, eligible, scorer.threads)
        warn_of_interaction_limits(inputs, scorer.count)
        return InteractionSearch(inputs, scorer.count, eligible, scorer.threads)
    if scorer.study and scorer.study.covariates:
        raise ValueError(
            f"Only FRS can adjust for {spelled('covariates')}. Use that or, for a rough adjustment "
            f"of this method, pass {spelled('stats.matched_batches')} as the batch."
        )
    is_bounded = criterion.combine is np.minimum and isinstance(criterion.term, GivenLatest)
    search_class = BoundedSearch if is_bounded and scorer.skipping_pays else CriterionSearch
    return search_class(scorer, criterion, eligible)


@dataclass(frozen=True)
class Request:
    """What to select: by which method, how many features, and which to start with."""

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
        """Checks the user's arguments against the table, and reads them."""
        criterion = method if isinstance(method, Criterion) else read_criterion(method)
        forced = read_positions(include, "include", features.names, features.count)
        if read_flag(interactions, "interactions") and not criterion.is_forward:
            raise ValueError(f"{spelled('interactions=True')} is for the method FRS alone.")
        return cls(criterion, read_k(k, features.count, len(forced)), forced, bool(interactions))


def select(scorer: Sweepable, request: Request) -> Path:
    """Takes the included features, and then the best columns until k features have one chosen."""
    include = request.include
    sources = np.arange(scorer.count) if scorer.sources is None else scorer.sources
    forced = [int(column) for feature in include for column in np.flatnonzero(sources == feature)]
    eligible = None if scorer.eligible is None else scorer.eligible | np.isin(sources, include)
    scorer.check_time(request.criterion.depths(request.k + len(forced) - len(include)))
    search = _start_search(scorer, request, eligible)

    scores: dict[int, float] = {}  # By feature, in order of choice.
    columns: list[int] = []
    for step in track(range(request.k), scorer.progress, "feature"):
        while len(scores) == step:  # A further indicator of a chosen feature is no new feature.
            # The search learns of a choice only now, which saves the update after the last one.
            if columns:
                search.choose(columns[-1])
            is_forced = len(columns) < len(forced)
            column = forced[len(columns)] if is_forced else search.best(request.precedence)
            if column is None:
                break
            columns.append(column)
            scores.setdefault(sources.item(column), search.value_of(column))
        if len(scores) == step:  # The search has found no further feature.
            break
    scorer.suspects.warn_of(columns[len(forced) :])
    return Path(list(scores), list(scores.values()), columns, search)
