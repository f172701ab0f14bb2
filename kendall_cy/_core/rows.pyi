from .._types import Array
from .counter import Counter
from .crew import Work
from .variables import Variables

TILE_COLUMNS: int
MAX_TILE_LEVELS: int

class LevelTiles(Work):
    def __init__(self, store: Variables) -> None: ...

class RowsCounter(Counter):
    def __init__(
        self,
        stores: list[Variables],
        max_depth: int,
        concordances: Array,
        max_levels: int,
        max_cells: int,
        tiles: LevelTiles | None,
    ) -> None: ...
