from .._types import Array
from .crew import Work
from .measures import Measure
from .variables import Variables

UNKNOWN: int

class Counter:
    def __init__(self, stores: list[Variables], max_depth: int, concordances: Array) -> None: ...

class Sweep(Work):
    def __init__(
        self,
        counters: list[Counter],
        measure: Measure,
        jobs: Array,
        active: Array | None,
        out: Array,
        is_symmetric: bool,
        height: int,
        width: int,
        parts: int,
    ) -> None: ...
