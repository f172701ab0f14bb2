from ..pool import Work
from ..variables import Variables
from .counter import Counter

TARGETS_AT_ONCE: int
MAX_ROWS: int
FEW_LEVELS: int
MAX_SORTED_ROWS: int

def order_bytes(rows: int, batches: int) -> int: ...

class ColumnOrders(Work):
    def __init__(self, store: Variables, workers: int) -> None: ...

class MembersCounter(Counter):
    def __init__(
        self, stores: list[Variables], max_depth: int, orders: ColumnOrders, has_two_classes: bool
    ) -> None: ...
