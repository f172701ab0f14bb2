from ..variables import Variables
from .counter import Counter

MAX_ROWS: int
LANE_STEP: int
TABLE_BYTES: int

class StrataCounter(Counter):
    def __init__(
        self,
        stores: list[Variables],
        max_depth: int,
        max_lanes: int,
        max_pairs: int,
        max_strata: int,
    ) -> None: ...
