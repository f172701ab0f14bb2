from ..._types import Array
from ..variables import Variables
from .ranks import RanksCounter
from .tabulators import Tabulator

class Profiles: ...

class OrdinalProfiles(Profiles):
    def __init__(self, rows: int) -> None: ...

class ClassProfiles(Profiles):
    def __init__(self, rows: int, levels: int, class_count: int) -> None: ...

class SparseCounter(RanksCounter):
    def __init__(
        self,
        stores: list[Variables],
        max_depth: int,
        tabulator: Tabulator,
        classes: Array | None,
        class_count: int,
        among_listed: Tabulator,
        profiles: Profiles,
    ) -> None: ...
