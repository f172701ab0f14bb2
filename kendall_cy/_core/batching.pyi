from .._types import Array
from .columns import EachColumn
from .variables import Variables

class BatchRanker(EachColumn):
    def __init__(
        self,
        store: Variables,
        batches: Array,
        places: Array,
        out: Array,
        levels: Array,
        workers: int,
    ) -> None: ...
