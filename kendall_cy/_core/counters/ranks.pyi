from ..._types import Array
from ..variables import Variables
from .counter import Counter
from .tabulators import Tabulator

UNKNOWN: int

class RanksCounter(Counter):
    def __init__(
        self,
        stores: list[Variables],
        max_depth: int,
        tabulator: Tabulator,
        classes: Array | None,
        class_count: int,
        concordances: Array | None = None,
    ) -> None: ...
