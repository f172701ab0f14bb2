"""How many threads a piece of work is worth, and Python's tasks on threads that end with the call.

Compiled kernels have their own helpers, in `_core/pool.pyx`.
"""

import functools
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

THREAD_COST = 5e4  # Nanoseconds to wake a thread and warm its cache.


def worthwhile_threads(nanoseconds: float, threads: int) -> int:
    """The count that minimises nanoseconds / count + THREAD_COST * count."""
    return max(1, min(threads, round(math.sqrt(nanoseconds / THREAD_COST))))


@functools.cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  # It has a BLAS of its own, which must be found too.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def blas_threads(count: int) -> AbstractContextManager[object]:
    """Left to itself, BLAS would use every core, whatever the user asked for."""
    limit: AbstractContextManager[object] = _blas().limit(limits=count, user_api="blas")
    return limit


def spans(count: int, step: int) -> list[slice]:
    step = max(1, step)
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


def run_tasks(work: Callable[[Task], Result], tasks: Sequence[Task], threads: int) -> list[Result]:
    """The work should release the GIL. Every thread has ended on return, so a fork is then safe."""
    if threads == 1 or len(tasks) == 1:
        return list(map(work, tasks))
    pending = list(reversed(range(len(tasks))))
    results: dict[int, Result] = {}
    failures: list[BaseException] = []

    def drain() -> None:
        while not failures:
            try:
                number = pending.pop()
            except IndexError:
                return
            results[number] = work(tasks[number])

    def assist() -> None:
        try:
            drain()
        except BaseException as failure:
            failures.append(failure)

    helpers = []
    try:
        for _ in range(min(threads, len(tasks)) - 1):
            helper = threading.Thread(target=assist, name="kendall_cy")
            try:
                helper.start()
            except RuntimeError:  # There is no room for it, or Python is shutting down.
                break
            helpers.append(helper)
        drain()
    finally:
        pending.clear()
        for helper in helpers:
            helper.join()
    if failures:
        raise failures[0]
    return [results[number] for number in range(len(tasks))]
