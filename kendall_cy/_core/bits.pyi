from .._types import Array
from .counter import Counter
from .variables import Variables

class PairBitsCounter(Counter): ...

class LevelBitsCounter(Counter):
    def __init__(
        self,
        stores: list[Variables],
        max_depth: int,
        concordances: Array,
        max_cells: int,
        max_levels: int,
    ) -> None: ...
