from collections.abc import Sequence
from enum import IntEnum

from .._types import Array

class Kind(IntEnum):
    PLAIN = ...
    PAIRS = ...
    UNTIED_PAIRS = ...
    CENSORED_PAIRS = ...

class Variables:
    count: int
    strict_count: int
    incomplete_count: int
    sparse_count: int
    code_count: int
    most_levels: int
    widest: int
    def __init__(
        self,
        blocks: Sequence[object],
        level_array: Array,
        missing_array: Array,
        kind_array: Array,
        bounds: Array,
        observations: int,
    ) -> None: ...
