from typing import Any

from .columns import EachColumn
from .variables import Variables

class Slopes(EachColumn):
    results: memoryview
    def __init__(self, store: Variables, design: Any, workers: int) -> None: ...
