from .._types import Array
from .counter import Counter
from .variables import Variables

TASK_TARGETS: int
TASK_COLUMNS: int
TILE_COLUMNS: int
MAX_ROWS: int

class SlicesCounter(Counter):
    def __init__(
        self, stores: list[Variables], max_depth: int, concordances: Array, tiles: int
    ) -> None: ...
