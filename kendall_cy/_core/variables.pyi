from collections.abc import Sequence
from enum import IntEnum

from .._types import Array

VARIABLE_BYTES: int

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
        levels: Array,
        missing: Array,
        kinds: Array,
        bounds: Array,
        observations: int,
    ) -> None: ...
