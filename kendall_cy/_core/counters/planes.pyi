from ..pool import Work
from ..variables import Variables

MAX_BATCH_ROWS: int

def plane_bytes(store: Variables) -> int: ...

class Planes(Work):
    def __init__(self, store: Variables, workers: int) -> None: ...
