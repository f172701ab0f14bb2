from .crew import Work
from .variables import Variables

TILE_BYTES: int
MAX_BYTE_LEVELS: int

class RankTiles(Work):
    def __init__(self, store: Variables, workers: int) -> None: ...
