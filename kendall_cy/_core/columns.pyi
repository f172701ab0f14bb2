from .._types import Array
from .pool import Work

class EachColumn(Work):
    def batch_sizes(self) -> Array: ...
