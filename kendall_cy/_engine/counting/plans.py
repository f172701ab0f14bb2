"""What a sweep demands, and what a counter's plan for it has to say."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..._columns.classes import Classes
from ..._core.counters.counter import Counter
from ..._runtime.limits import threads_that_fit
from ..._runtime.threads import worthwhile_threads
from .layouts import Layouts

UNLIMITED = 1 << 62
SCORING_COST = 40  # Nanoseconds to turn a table of counts into a score.


@dataclass
class Demand:
    x: Layouts
    fixed: Sequence[Layouts]  # The other tables that jobs may refer to.
    targets: Layouts | None  # The table that their targets are in, if they have any.
    classes: Classes | None  # If so, the jobs come in runs: one for the indicator of each class.
    depth: int  # The given columns of a job.
    jobs: int
    threads: int

    def __post_init__(self) -> None:
        coded, self.tables = self.x.coded, [self.x, *self.fixed]
        self.stores = [table.store for table in self.tables]
        self.is_lazy = coded.is_lazy and all(table.coded.is_lazy for table in self.fixed)
        self.is_censored = (
            self.is_lazy and self.targets is not None and self.targets.coded.is_censored
        )
        self.columns, self.rows = coded.count, coded.row_batches.rows
        self.pairs = coded.size // 2  # Unordered.
        self.most_levels = max([store.most_levels for store in self.stores])


class Plan(ABC):
    """How one counter meets a demand. Its docstring says why the counter is worth having."""

    # Rough nanoseconds for each of `steps`. No choice of counter rests on it.
    COST: ClassVar[float]

    def __init__(self, demand: Demand) -> None:
        self.demand = demand

    @abstractmethod
    def applies(self) -> bool:
        """Whether the counter can do the work at all. `ladder` decides whether it should."""

    @abstractmethod
    def steps(self) -> float:
        """The work for one job and one column, in the unit that COST is for."""

    @abstractmethod
    def scratch_bytes(self) -> float:
        """What each thread's counter takes."""

    def layout_bytes(self) -> float:
        """What the layouts take that are still to be built."""
        return 0

    @abstractmethod
    def build(self) -> Counter:
        """A counter for one thread. The first call builds the layouts too."""

    def serves(self, depth: int) -> bool:
        """Counters for one given column also suit jobs with none."""
        return depth == self.demand.depth or (depth == 0 and self.demand.depth == 1)

    def task_step(self) -> tuple[int, int]:
        """A task's jobs and columns are multiples of these."""
        return 1, 1

    def task_limit(self) -> tuple[int, int]:
        """The most jobs and columns in a task."""
        return UNLIMITED, UNLIMITED

    def parts(self, rectangles: int, threads: int) -> int:
        """Into how many parts the pairs of each rectangle of jobs and columns are divided."""
        return 1

    def cost(self, jobs: int, columns: int) -> float:
        return jobs * columns * (SCORING_COST + self.COST * self.steps())

    def shared_bytes(self) -> float:
        demand = self.demand
        scores = 8 * demand.jobs * demand.columns
        return self.layout_bytes() + scores + sum(table.nbytes for table in demand.tables)

    def least_bytes(self) -> float:
        return self.shared_bytes() + self.scratch_bytes()

    def threads(self) -> int:
        """As many as the work is worth and the memory allows."""
        demand = self.demand
        useful = worthwhile_threads(self.cost(demand.jobs, demand.columns), demand.threads)
        return (
            1
            if useful == 1
            else threads_that_fit(useful, self.shared_bytes(), self.scratch_bytes())
        )


def round_up(count: float, step: int) -> int:
    return math.ceil(count / step) * step
