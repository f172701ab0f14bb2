from .._types import Array
from .pool import Work

class Exceedances(Work):
    maxima: Array
    def __init__(self, scores: Array, floors: Array, weights: Array, reached: Array) -> None: ...
