from ..variables import Variables
from .counter import Counter
from .nonzeros import ByColumn, ByRow

class OverlapsCounter(Counter):
    def __init__(
        self, stores: list[Variables], by_row: ByRow, targets: ByColumn, first_target: int
    ) -> None: ...
