from .._types import Array
from .counter import Counter
from .tiles import RankTiles
from .variables import Variables

MAX_ROWS: int
MOST_FAMILIES: int
FAMILY_BYTES: int

class FamilyTotals:
    def __init__(self, tiles: int, families: int) -> None: ...

class LanesCounter(Counter):
    def __init__(
        self,
        stores: list[Variables],
        max_depth: int,
        concordances: Array,
        tiles: RankTiles,
        totals: FamilyTotals,
        classes: Array | None,
        class_count: int,
        max_fans: int,
    ) -> None: ...
