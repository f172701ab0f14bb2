"""Coded columns with the layouts that the counters need, each built once and on first use."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..._columns.coded import Coded
from ..._columns.lazy import sparse_form
from ..._core.pool import Work
from ..._core.variables import VARIABLE_BYTES, Variables
from ..._runtime.threads import worthwhile_threads

Layout = TypeVar("Layout", bound=Work)
SAMPLED_COLUMNS = 64
NANOSECONDS_PER_BYTE = 1  # Of a layout, roughly.


class Layouts:
    def __init__(self, coded: Coded) -> None:
        self.coded = coded
        self.store = Variables(
            coded.blocks,
            coded.levels,
            coded.missing,
            coded.kinds,
            coded.row_batches.bounds,
            coded.size,
        )
        self.nbytes = coded.nbytes + VARIABLE_BYTES * coded.count
        self._built: dict[type, Any] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Layouts, (self.coded,)

    @cached_property
    def non_zero_share(self) -> float:
        """Of complete lazy columns. That of dense ones is judged from a sample."""
        coded, rows = self.coded, self.coded.row_batches.rows
        if coded.is_sparse:
            return self.store.code_count / (rows * coded.count)
        if 2 * coded.levels.mean() > rows:
            return 1
        some = sparse_form(
            coded.take(np.arange(0, coded.count, 1 + coded.count // SAMPLED_COLUMNS))
        )
        return len(some.non_zeros().rows) / (rows * some.count)

    def lacking(self, kind: type, size: float) -> float:
        """The size of a layout, or 0 if it is built already."""
        return 0 if kind in self._built else size

    def get(
        self, kind: type[Layout], make: Callable[[int], Layout], size: float, threads: int
    ) -> Layout:
        """`make` takes the number of threads that will fill the layout."""
        with self._lock:
            if kind not in self._built:
                workers = worthwhile_threads(size * NANOSECONDS_PER_BYTE, threads)
                layout = make(workers)
                layout.run(workers)
                self._built[kind] = layout
                self.nbytes += int(size)
        built: Layout = self._built[kind]
        return built
