from .._types import Array
from .columns import EachColumn
from .variables import Variables

class Significance(EachColumn):
    p: memoryview
    counts: memoryview

class OrderedSignificance(Significance):
    def __init__(self, store: Variables, y: Array, taus: Array, workers: int) -> None: ...

class CensoredSignificance(Significance):
    def __init__(self, store: Variables, y: Array, taus: Array, workers: int) -> None: ...
