from ..._types import Array
from ..measures import Measure
from ..pool import Work
from ..variables import Variables

class Counter:
    def __init__(self, stores: list[Variables], max_depth: int) -> None: ...

class Sweep(Work):
    def __init__(
        self,
        counters: list[Counter],
        measure: Measure,
        jobs: Array,
        out: Array,
        *,
        active: Array | None,
        is_symmetric: bool,
        height: int,
        width: int,
        parts: int,
    ) -> None: ...
