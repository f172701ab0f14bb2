from .._types import Array
from .counter import Counter
from .crew import Work
from .variables import Variables

TILE_BYTES: int
MAX_ROWS: int
MAX_BYTE_LEVELS: int
MOST_FAMILIES: int
FAMILY_BYTES: int

class RankTiles(Work):
    def __init__(self, store: Variables, workers: int) -> None: ...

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
