from .._types import Array
from .pool import Work

MAX_NETWORK_ROWS: int

class NetworkRanker(Work):
    def __init__(
        self, values: Array, ranks: Array, levels: Array, missing: Array, workers: int
    ) -> None: ...

def key_floats(values: Array, keys: Array, absent: Array) -> bool: ...
def rank_or_pack(
    keys: Array,
    absent: Array | None,
    starts: Array,
    packed: Array,
    ranks: Array,
    levels: Array,
    missing: Array,
    unranked: Array,
) -> int: ...
def rank_packed(
    keys: Array,
    starts: Array,
    packed: Array,
    columns: Array,
    ranks: Array,
    levels: Array,
    missing: Array,
) -> None: ...
