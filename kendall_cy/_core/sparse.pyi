from .._types import Array
from .ranks import RanksCounter
from .tabulators import Tabulator
from .variables import Variables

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
        concordances: Array,
        tabulator: Tabulator,
        classes: Array | None,
        class_count: int,
        among_listed: Tabulator,
        profiles: Profiles,
    ) -> None: ...
