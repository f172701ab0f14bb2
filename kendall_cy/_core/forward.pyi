from .._types import Array
from .pool import Work

class Gains(Work):
    gains: memoryview
    def __init__(
        self, means: Array, variances: Array, weights: Array, wants_best: bool, workers: int
    ) -> None: ...

class Elimination(Work):
    def __init__(self, factors: Array, signals: Array, variances: Array, column: int) -> None: ...
