from .._types import Array
from .counter import Counter
from .tabulators import Tabulator
from .variables import Variables

class RanksCounter(Counter):
    def __init__(
        self,
        stores: list[Variables],
        max_depth: int,
        concordances: Array,
        tabulator: Tabulator,
        classes: Array | None,
        class_count: int,
    ) -> None: ...
