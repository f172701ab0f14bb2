from .._types import Array
from .columns import EachColumn
from .variables import Variables

SHORT_BATCH: int

class Leads(EachColumn):
    squares: memoryview
    width: int
    def __init__(self, store: Variables, workers: int) -> None: ...
    def column(self, column: int) -> Array: ...

class Products(EachColumn):
    def __init__(self, table: Leads) -> None: ...
    def of(self, leads: Array, workers: int) -> Array: ...

class Projections(EachColumn):
    products: memoryview
    def __init__(self, table: Leads, vectors: Array) -> None: ...

class LabelSums(EachColumn):
    sums: memoryview
    def __init__(self, table: Leads, labels: Array, label_count: int, workers: int) -> None: ...
