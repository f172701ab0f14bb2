from .._types import Array
from .pool import Work
from .variables import Variables

class RankSums(Work):
    lead: memoryview
    pairs: memoryview
    statistic: memoryview
    variance: memoryview
    def __init__(
        self, store: Variables, classes: Array, class_sizes: Array, workers: int
    ) -> None: ...
