from ..._types import Array
from ..variables import Variables
from .counter import Counter
from .tiles import RankTiles

MAX_ROWS: int
FAMILY_BYTES: int

def families_of(targets: int) -> int: ...
def scratch_bytes(pairs: int, rows: int, targets: int) -> int: ...

class TileTotals:
    def __init__(self, tiles: int, families: int) -> None: ...

class LanesCounter(Counter):
    def __init__(
        self,
        stores: list[Variables],
        max_depth: int,
        tiles: RankTiles,
        totals: TileTotals,
        classes: Array | None,
        class_count: int,
    ) -> None: ...
