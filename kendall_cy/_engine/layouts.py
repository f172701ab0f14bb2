"""Coded columns with the layouts that the counters need, each built once and on first use."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from .._columns.coded import Coded
from .._core.crew import Work
from .._core.variables import Variables

Layout = TypeVar("Layout", bound=Work)
VARIABLE_BYTES = 64


class Layouts:
    def __init__(self, coded: Coded) -> None:
        self.coded = coded
        self.store = Variables(
            coded.blocks, coded.levels, coded.missing, coded.kinds, coded.layout.bounds, coded.size
        )
        self.nbytes = coded.nbytes + VARIABLE_BYTES * coded.count
        self._built: dict[type, Any] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Layouts, (self.coded,)

    def has(self, kind: type) -> bool:
        return kind in self._built

    def get(
        self, kind: type[Layout], make: Callable[[], Layout], size: float, threads: int
    ) -> Layout:
        with self._lock:
            if kind not in self._built:
                layout = make()
                layout.run(threads)
                self._built[kind] = layout
                self.nbytes += int(size)
        built: Layout = self._built[kind]
        return built
