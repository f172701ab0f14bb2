from .._types import Array
from .pool import Work

class Partners(Work):
    def __init__(
        self,
        matrix: Array,
        partners: Array,
        weights: Array,
        relative: float,
        absolute: float,
        workers: int,
    ) -> None: ...
