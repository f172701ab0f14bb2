"""What the plans of the two counters on bit planes share."""

from abc import abstractmethod
from functools import cached_property, partial

from ..._core.counters import planes
from .plans import UNLIMITED, Plan

CACHE_BYTES = 1 << 18  # A core's own, at the least.


class Bits(Plan):
    """A plane of bits for each state, so that a cell of the table is an AND and a popcount."""

    FEWEST_SHARED_COLUMNS = 32

    @abstractmethod
    def planes_per_column(self) -> float: ...

    @abstractmethod
    def cells(self) -> int:
        """The most combinations of the fixed variables' states."""

    @cached_property
    def column_bytes(self) -> float:
        return self.planes_per_column() * planes.plane_bytes(self.demand.x.store)

    def layout_bytes(self) -> float:
        tables = self.demand.tables
        return sum(t.lacking(planes.Planes, t.coded.count * self.column_bytes) for t in tables)

    def scratch_bytes(self) -> float:
        """Two masks for each cell, and four planes to turn a column in."""
        return (2 * self.cells() + 4) * planes.plane_bytes(self.demand.x.store)

    def task_limit(self) -> tuple[int, int]:
        """Several jobs share the columns that the cache holds."""
        if self.demand.jobs == 1:
            return UNLIMITED, UNLIMITED
        cached = int(CACHE_BYTES / max(1, self.column_bytes))
        return UNLIMITED, max(self.FEWEST_SHARED_COLUMNS, cached)

    def lay_out(self) -> None:
        for table in self.demand.tables:
            make, size = partial(planes.Planes, table.store), table.coded.count * self.column_bytes
            table.get(planes.Planes, make, size, self.demand.threads)
