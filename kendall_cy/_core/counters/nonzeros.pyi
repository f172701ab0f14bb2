from ..columns import EachColumn
from ..pool import Work
from ..variables import Variables

MOST_TILE_COLUMNS: int
SEGMENT_BYTES: int

class ByColumn(EachColumn):
    def __init__(self, store: Variables, workers: int) -> None: ...

class ByRow(Work):
    tile_columns: int
    largest_tile: int
    def __init__(self, columns: ByColumn, tile_columns: int) -> None: ...
