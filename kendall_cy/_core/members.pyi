from .._types import Array
from .counter import Counter
from .crew import Work
from .variables import Variables

TARGETS_AT_ONCE: int
MAX_ROWS: int

class ColumnOrders(Work):
    def __init__(self, store: Variables, workers: int) -> None: ...

class MembersCounter(Counter):
    def __init__(
        self, stores: list[Variables], max_depth: int, concordances: Array, orders: ColumnOrders
    ) -> None: ...
