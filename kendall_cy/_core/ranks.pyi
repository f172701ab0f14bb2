from .._types import Array
from .counter import Counter
from .tabulators import OrdinalTabulator, Tabulator
from .tiles import RankTiles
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

class TiledRanksCounter(RanksCounter):
    def __init__(
        self,
        stores: list[Variables],
        max_depth: int,
        concordances: Array,
        tabulator: OrdinalTabulator,
        tiles: RankTiles,
    ) -> None: ...
