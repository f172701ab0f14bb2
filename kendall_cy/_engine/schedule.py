"""Cuts a sweep into tasks, and runs them on the threads that it is worth."""

import math

from .._core.counter import Sweep
from .._core.measures import Measure
from .._runtime.extras import track
from .._runtime.threads import spans
from .._types import Array
from .plans import Plan, round_up

SHORTEST_TASK = 1e4  # Nanoseconds, as is the next.
LONGEST_TASK = 2e7
TASKS_PER_THREAD = 8  # Several even out the load.


def _task_shape(plan: Plan, jobs: int, columns: int, threads: int) -> tuple[int, int]:
    budget = plan.cost(jobs, columns) / (TASKS_PER_THREAD * threads if threads > 1 else 1)
    budget = min(max(budget, SHORTEST_TASK), LONGEST_TASK)
    step = min(jobs, plan.job_step)
    width = min(columns, budget / (step * plan.per_score))
    width = min(width, plan.cached_columns) if jobs > step else width
    width = min(round_up(width, plan.column_step), plan.widest_task(columns))
    height = step * max(1, int(budget / plan.cost(step, width)))
    return min(height, plan.tallest_task()), width


class Outfit:
    """A plan with a counter for each thread that may be used."""

    def __init__(self, plan: Plan, concordances: Array) -> None:
        self.plan = plan
        self._counters = [plan.build(concordances) for _ in range(plan.threads())]
        self._cuts: dict[tuple[int, ...], tuple[int, int, int, int]] = {}

    def _cut(self, jobs: int, columns: int) -> tuple[int, int, int, int]:
        """The threads, and a task's height, width and parts."""
        plan = self.plan
        threads = max(
            1, min(len(self._counters), int(plan.cost(jobs, columns) / (2 * SHORTEST_TASK)))
        )
        height, width = _task_shape(plan, jobs, columns, threads)
        rectangles = math.ceil(jobs / height) * math.ceil(columns / width)
        return threads, height, width, plan.parts(rectangles, threads)

    def run(
        self,
        measure: Measure,
        jobs: Array,
        active: Array | None,
        out: Array,
        is_symmetric: bool,
        progress: bool,
    ) -> None:
        if out.shape not in self._cuts:
            self._cuts[out.shape] = self._cut(*out.shape)
        threads, height, width, parts = self._cuts[out.shape]
        sweep = Sweep(
            self._counters, measure, jobs, active, out, is_symmetric, height, width, parts
        )
        if not progress:
            sweep.run(threads)
            return
        step = max(sweep.task_count // 100, TASKS_PER_THREAD * threads)
        for tasks in track(spans(sweep.task_count, step), True, "block"):
            sweep.run(threads, tasks)
