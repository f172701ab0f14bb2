"""Cuts a sweep into tasks, and runs them on the threads that it is worth."""

import math

from ..._core.counters.counter import Sweep
from ..._core.measures import Measure
from ..._runtime.progress import track
from ..._runtime.threads import spans
from ..._types import Array
from .plans import Plan, round_up

LONGEST_TASK = 2e7  # Nanoseconds. Ctrl-C and the progress bar wait for a task to end.
TASKS_PER_THREAD = 8  # Several even out the load.
PROGRESS_STEPS = 100


def _task_shape(plan: Plan, jobs: int, columns: int, threads: int) -> tuple[int, int]:
    """The jobs and the columns of a task."""
    tasks = TASKS_PER_THREAD * threads if threads > 1 else 1
    scores = min(jobs * columns / tasks, LONGEST_TASK / plan.cost(1, 1))
    (job_step, column_step), (most_jobs, most_columns) = plan.task_step(), plan.task_limit()
    width = min(columns, scores / min(jobs, job_step))
    width = min(round_up(width, column_step), most_columns, columns)
    return min(job_step * max(1, int(scores / (job_step * width))), most_jobs), width


class Schedule:
    """A plan with a counter for each thread that may be used."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._counters = [plan.build() for _ in range(plan.threads())]
        self._shapes: dict[tuple[int, ...], tuple[int, int, int]] = {}

    def run(
        self,
        measure: Measure,
        jobs: Array,
        out: Array,
        *,
        active: Array | None,
        is_symmetric: bool,
        progress: bool,
    ) -> None:
        threads = len(self._counters)
        if out.shape not in self._shapes:  # A selector asks for the same one at each step.
            height, width = _task_shape(self.plan, len(jobs), out.shape[1], threads)
            rectangles = math.ceil(len(jobs) / height) * math.ceil(out.shape[1] / width)
            self._shapes[out.shape] = height, width, self.plan.parts(rectangles, threads)
        height, width, parts = self._shapes[out.shape]
        sweep = Sweep(
            self._counters,
            measure,
            jobs,
            out,
            active=None if active is None else active.view("u1"),
            is_symmetric=is_symmetric,
            height=height,
            width=width,
            parts=parts,
        )
        if not progress:
            sweep.run(threads)
            return
        step = max(sweep.task_count // PROGRESS_STEPS, TASKS_PER_THREAD * threads)
        for tasks in track(spans(sweep.task_count, step), True, "block"):
            sweep.run(threads, tasks)
