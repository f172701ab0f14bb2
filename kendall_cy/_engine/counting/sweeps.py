"""The one engine call: a measure, over candidate columns, for each of a list of jobs."""

from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ..._columns.classes import Classes
from ..._columns.coded import Coded
from ..._core.measures import Measure
from ..._runtime.limits import check_time
from ..._types import Array
from . import ladder
from .layouts import Layouts
from .pair_plans import PairBits, Strata
from .plans import Demand, Plan
from .schedule import Schedule

NO_TARGET = -1
REPLANNING_FACTOR = 8  # A plan is kept until the number of jobs changes by more than this.


class Sweeper:
    """Columns are numbered through x and then through each of `fixed`."""

    def __init__(self, x: Layouts, fixed: Sequence[Coded], threads: int) -> None:
        self.x, self.threads = x, threads
        self._tables = [x, *map(Layouts, fixed)]
        self._ends = list(accumulate(table.coded.count for table in self._tables))
        self._schedules: dict[tuple[Layouts | None, bool], Schedule] = {}

    def _table_of(self, column: int) -> Layouts | None:
        return None if column == NO_TARGET else self._tables[bisect(self._ends, column)]

    def column(self, column: int) -> Coded:
        table = bisect(self._ends, column)
        coded = self._tables[table].coded
        return coded.take([column - self._ends[table] + coded.count])

    def plan(self, target: int, classes: Classes | None, depth: int, jobs: int) -> Plan:
        fixed, targets = self._tables[1:], self._table_of(target)
        return ladder.choose_plan(
            Demand(self.x, fixed, targets, classes, depth, jobs, self.threads)
        )

    def check_time(self, planned: Sequence[tuple[Plan, int]]) -> None:
        """Refuses hours of visiting every pair. Each plan comes with its number of sweeps."""
        nanoseconds = sum(
            sweeps * plan.cost(plan.demand.jobs, plan.demand.columns) / plan.threads()
            for plan, sweeps in planned
            if isinstance(plan, Strata | PairBits)
        )
        check_time(
            nanoseconds / 1e9,
            f"Visiting all {self.x.coded.size:,} pairs, as CMI and JMI3 do, and most selectors of "
            "a censored target,",
            "Use JMI or CMIM, or MRMR with censored times, or a sample of the rows.",
        )

    def _schedule(self, jobs: Array, classes: Classes | None) -> Schedule:
        """One is kept for each kind of target, since a selector sweeps alike step after step."""
        target, depth = jobs.item(0), jobs.shape[1] - 1
        key = self._table_of(target), classes is None
        if key in self._schedules:
            plan = self._schedules[key].plan
            fewer, more = sorted((len(jobs), plan.demand.jobs))
            if plan.serves(depth) and more <= REPLANNING_FACTOR * fewer:
                return self._schedules[key]
            del plan, self._schedules[key]  # Frees its scratch space first.
        self._schedules[key] = Schedule(self.plan(target, classes, depth, len(jobs)))
        return self._schedules[key]

    def sweep(
        self,
        measure: Measure,
        jobs: Array,
        *,
        active: Array | None = None,
        classes: Classes | None = None,
        is_symmetric: bool = False,
        progress: bool = False,
    ) -> Array:
        """Scores [job, column]. A job is a target, or NO_TARGET, and then the given columns.

        The targets all lie in one table. Inactive columns score NaN. If `is_symmetric`, job i has
        column i as its target, and there are as many columns as jobs.
        """
        out = np.empty((len(jobs), len(jobs) if is_symmetric else self.x.coded.count))
        self._schedule(jobs, classes).run(
            measure, jobs, out, active=active, is_symmetric=is_symmetric, progress=progress
        )
        return out
