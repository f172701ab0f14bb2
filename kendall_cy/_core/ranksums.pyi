from .._types import Array
from .columns import EachColumn
from .variables import Variables

class RankSums(EachColumn):
    lead: memoryview
    pairs: memoryview
    statistic: memoryview
    variance: memoryview
    def __init__(
        self, store: Variables, classes: Array, class_sizes: Array, workers: int
    ) -> None: ...
