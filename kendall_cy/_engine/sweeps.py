"""The one engine call: a measure, over candidate columns, for each of a list of jobs."""

from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from .._columns.classes import Classes
from .._columns.coded import Coded
from .._core.counter import UNKNOWN
from .._core.measures import Measure
from .._runtime.limits import check_time, time_limit
from .._types import Array
from . import counters, plans
from .layouts import Layouts
from .plans import Demand, Plan
from .schedule import Outfit

NO_TARGET = -1
NO_CONCORDANCES = np.empty((0, 1), np.int64)
SLOWEST_VISIT = 1e-7  # Seconds for one pair of one column: more than any plan costs.
MOST_REMEMBERED = 32  # Fixed columns, whose concordances with all the others are kept.


class Sweeper:
    """Columns are numbered through x and then through each of `fixed`."""

    def __init__(self, x: Layouts, fixed: Sequence[Coded], threads: int) -> None:
        self.x, self.threads = x, threads
        self._tables = [x, *map(Layouts, fixed)]
        self._stores = [table.store for table in self._tables]
        self._ends = list(accumulate(store.count for store in self._stores))
        self._is_lazy = all(table.coded.is_lazy for table in self._tables)
        self._outfits: dict[tuple[int, bool] | None, Outfit] = {}
        self._concordances = NO_CONCORDANCES
        if fixed and x.coded.is_lazy and fixed[0].count <= MOST_REMEMBERED:
            self._concordances = np.full((fixed[0].count, self._ends[-1]), UNKNOWN, np.int64)

    def _table_of(self, column: int) -> int:
        """NO_TARGET counts as a column of x."""
        return bisect(self._ends, column)

    def column(self, column: int) -> Coded:
        table = self._table_of(column)
        coded = self._tables[table].coded
        return coded.take([column - self._ends[table] + coded.count])

    def plan(
        self, target: int, classes: Classes | None, depth: int, jobs: int, passes: float
    ) -> Plan:
        targets = self._tables[self._table_of(target)]
        tables = self.x, self._tables[1:], self._stores, self._is_lazy, targets
        demand = Demand(*tables, classes, depth, jobs, passes, self.threads)
        return plans.cheapest(counters.offers(demand))

    def may_take_too_long(self, jobs: int) -> bool:
        """A rough test that spares small tables the planning of all their sweeps."""
        x = self.x.coded
        visits = jobs * (x.size + 1000) * (x.count + 16)
        return visits * SLOWEST_VISIT > time_limit()

    def check_time(self, planned: Sequence[Plan]) -> None:
        """Refuses hours of visiting every pair."""
        quadratic = [
            plan for plan in planned if isinstance(plan, counters.Strata | counters.PairBits)
        ]
        check_time(
            sum(plan.total_cost / plan.threads() for plan in quadratic) / 1e9,
            f"Visiting all {self.x.coded.size:,} pairs, as CMI and JMI3 do, and any selector of a "
            "censored target,",
            "Use JMI or CMIM, or MRMR with censored times, or a sample of the rows.",
        )

    def sweep(
        self,
        measure: Measure,
        jobs: Array,
        active: Array | None = None,
        passes: float = 1,
        progress: bool = False,
        classes: Classes | None = None,
        *,
        is_symmetric: bool = False,
        least_depth: int = 0,
    ) -> Array:
        """Scores [job, column]. A job is a target, or NO_TARGET, and then the given columns.

        The targets all lie in one table. Inactive columns score NaN. `passes` is how many such
        sweeps there will be, which decides what is worth laying out. If `is_symmetric`, job i has
        column i as its target, and there are as many columns as jobs. The counters are planned for
        at least `least_depth` given columns.
        """
        target, depth = jobs.item(0), max(jobs.shape[1] - 1, least_depth)
        # Only the counters of pairs depend on the kind of target.
        key = (self._table_of(target), classes is None) if self._is_lazy else None
        outfit = self._outfits.get(key)
        if (
            outfit is None
            or not outfit.plan.serves(depth)
            or not len(jobs) / 8 <= outfit.plan.demand.jobs <= 8 * len(jobs)
        ):
            self._outfits.pop(key, None)  # Frees its scratch space first.
            outfit = None
            plan = self.plan(target, classes, depth, len(jobs), passes / (1 + is_symmetric))
            outfit = self._outfits[key] = Outfit(plan, self._concordances)
        out = np.empty((len(jobs), len(jobs) if is_symmetric else self.x.store.count))
        outfit.run(measure, jobs, active, out, is_symmetric, progress)
        return out
