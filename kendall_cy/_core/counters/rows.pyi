from ..pool import Work
from ..variables import Variables
from .counter import Counter

TILE_COLUMNS: int
MAX_TILE_LEVELS: int
FEWEST_TILE_COLUMNS: int
TILE_TABLE_BYTES: int

class LevelTiles(Work):
    def __init__(self, store: Variables) -> None: ...

class RowsCounter(Counter):
    def __init__(
        self,
        stores: list[Variables],
        max_depth: int,
        max_levels: int,
        max_cells: int,
        tiles: LevelTiles | None,
    ) -> None: ...
