from ..variables import Variables
from .counter import Counter

class PairBitsCounter(Counter): ...

class LevelBitsCounter(Counter):
    def __init__(
        self,
        stores: list[Variables],
        max_depth: int,
        max_cells: int,
        max_levels: int,
    ) -> None: ...
