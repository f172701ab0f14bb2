from ..variables import Variables
from .counter import Counter

TASK_TARGETS: int
TASK_COLUMNS: int
TILE_COLUMNS: int
MAX_ROWS: int

TARGETS_PER_PASS: int

def scratch_bytes(rows: int, tiles: int) -> int: ...

class SlicesCounter(Counter):
    def __init__(self, stores: list[Variables], max_depth: int, tiles: int) -> None: ...
