from .._types import Array
from .counter import Counter
from .variables import Variables

class StrataCounter(Counter):
    def __init__(
        self,
        stores: list[Variables],
        max_depth: int,
        concordances: Array,
        max_lanes: int,
        max_pairs: int,
        max_strata: int,
    ) -> None: ...
