"""What a sweep demands, what a counter offers for it, and the choice among the offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .._columns.classes import Classes
from .._core.counter import Counter
from .._core.variables import Variables
from .._runtime.limits import check_size, memory_limit, threads_that_fit
from .._runtime.threads import worthwhile_threads
from .._types import Array
from .layouts import Layouts

UNLIMITED = 1 << 62
NEGLIGIBLE_COST = 3e5  # Below this, pricing the other offers would take more than it could save.


class Demand(NamedTuple):
    x: Layouts
    fixed: Sequence[Layouts]  # The other tables that jobs may refer to.
    stores: list[Variables]  # Of x, and then of those.
    is_lazy: bool  # Whether all their columns are.
    targets: Layouts  # The table that their targets are in.
    classes: Classes | None  # If so, the jobs come in runs: one for the indicator of each class.
    depth: int  # The given columns of a job.
    jobs: int  # In one sweep.
    passes: float  # How many such sweeps there will be.
    threads: int


class Plan(ABC):
    """One counter's way to meet a demand. Costs are nanoseconds, and sizes bytes.

    `python -m benchmarks cliffs` tests the costs.
    """

    per_score: float  # For one job and one column.
    per_job: float = 0  # Paid again by each thread that takes part in the job.
    layout_cost: float = 0  # Of the layouts that are still to be built, as is the next.
    layout_bytes: float = 0
    scratch_bytes: float  # For each thread.

    # A task is a whole number of these steps.
    job_step = 1
    column_step = 1
    cached_columns = UNLIMITED  # How many of them several jobs can share in the cache.

    def __init__(self, demand: Demand) -> None:
        self.demand = demand

    @staticmethod
    @abstractmethod
    def applies(demand: Demand) -> bool: ...

    @abstractmethod
    def build(self, concordances: Array) -> Counter:
        """A counter for one thread. The first call builds the layouts too."""

    def serves(self, depth: int) -> bool:
        """Counters for one given column also suit jobs with none."""
        return self.demand.depth in (depth, depth or 1)

    def tallest_task(self) -> int:
        return UNLIMITED

    def widest_task(self, columns: int) -> int:
        return columns

    def parts(self, rectangles: int, threads: int) -> int:
        """Into how many parts the pairs of each rectangle of jobs and columns are divided."""
        return 1

    def cost(self, jobs: int, columns: int) -> float:
        return jobs * (columns * self.per_score + self.per_job)

    @property
    def total_cost(self) -> float:
        demand = self.demand
        repeated = self.per_job * (min(demand.threads, 2) - 1) * self.job_step
        sweep = self.cost(demand.jobs, demand.x.coded.count) + repeated
        return self.layout_cost + demand.passes * sweep

    @property
    def shared_bytes(self) -> float:
        demand = self.demand
        scores = 8 * demand.jobs * demand.x.coded.count
        return self.layout_bytes + scores + sum(t.nbytes for t in (demand.x, *demand.fixed))

    @property
    def layout_threads(self) -> int:
        return worthwhile_threads(self.layout_cost, self.demand.threads)

    def fits(self, limit: float) -> bool:
        return self.shared_bytes + self.scratch_bytes <= limit

    def threads(self) -> int:
        """As many as the work is worth and the memory allows."""
        useful = worthwhile_threads(self.total_cost, self.demand.threads)
        return threads_that_fit(useful, self.shared_bytes, self.scratch_bytes)


def cheapest(offers: Iterable[Plan]) -> Plan:
    limit, plans = memory_limit(), []
    for plan in offers:
        if plan.total_cost < NEGLIGIBLE_COST and plan.fits(limit):
            return plan
        plans.append(plan)
    for plan in sorted(plans, key=lambda plan: plan.total_cost):
        if plan.fits(limit):
            return plan
    plan = min(plans, key=lambda plan: plan.shared_bytes + plan.scratch_bytes)
    x = plan.demand.x.coded
    is_written = x.batches is not None and not plan.demand.is_lazy
    check_size(
        plan.shared_bytes + plan.scratch_bytes,
        f"Scoring {x.count:,} column(s) of {x.size:,} {'pairs' if x.batches else 'rows'}",
        "Pass only lazy values."
        if is_written
        else "Use fewer columns or rows, or kendall_cy.dask.",
    )
    return plan


def round_up(count: float, step: int) -> int:
    return math.ceil(count / step) * step
