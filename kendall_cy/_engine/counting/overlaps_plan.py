"""The plan of the overlaps counter."""

import math
from functools import cached_property

from ..._columns.lazy import sparse_form
from ..._core.counters import nonzeros
from ..._core.counters.counter import Counter
from ..._core.counters.overlaps import OverlapsCounter
from .layouts import Layouts
from .plans import Plan


class Overlaps(Plan):
    """Visits only rows where both are non-zero: a matrix of cells is 14 to 30 times faster."""

    COST = 8
    PAIR_STEPS = 10  # What two columns cost in each batch before any row.
    TILE_COLUMNS = 256
    FEWEST_IN_A_ROW = 8  # Of a tile. Sparser tables get wider tiles.
    BYTES_PER_NON_ZERO = 20  # At the most, in both layouts and the sparse form of a dense table.

    def applies(self) -> bool:
        demand = self.demand
        return (
            demand.depth == 0
            and demand.targets is not None
            and not demand.classes
            and not demand.targets.coded.is_incomplete.any()
            and not demand.x.coded.is_incomplete.any()
        )

    def steps(self) -> float:
        demand = self.demand
        batches = demand.x.coded.row_batches.count
        return demand.rows * demand.x.non_zero_share**2 + self.PAIR_STEPS * batches

    @cached_property
    def _tile_columns(self) -> int:
        wanted = math.ceil(self.FEWEST_IN_A_ROW / max(1e-6, self.demand.x.non_zero_share))
        return min(max(self.TILE_COLUMNS, wanted), self.demand.columns, nonzeros.MOST_TILE_COLUMNS)

    def _bytes_of(self, table: Layouts) -> float:
        segments = table.coded.row_batches.count * nonzeros.SEGMENT_BYTES
        per_column = self.BYTES_PER_NON_ZERO * self.demand.rows * table.non_zero_share + segments
        return table.coded.count * per_column

    def layout_bytes(self) -> float:
        tables = {self.demand.x, self.demand.targets or self.demand.x}
        return sum(table.lacking(nonzeros.ByColumn, self._bytes_of(table)) for table in tables)

    def scratch_bytes(self) -> float:
        demand = self.demand
        return 8 * demand.rows * (self._tile_columns * demand.x.non_zero_share + 2)

    def task_step(self) -> tuple[int, int]:
        return 1, self._tile_columns

    def task_limit(self) -> tuple[int, int]:
        """One tile for many jobs, so that it stays in the cache."""
        return self.demand.jobs, self._tile_columns

    def _by_column(self, table: Layouts) -> nonzeros.ByColumn:
        def make(workers: int) -> nonzeros.ByColumn:
            return nonzeros.ByColumn(Layouts(sparse_form(table.coded)).store, workers)

        return table.get(nonzeros.ByColumn, make, self._bytes_of(table) / 2, self.demand.threads)

    def build(self) -> Counter:
        demand, x = self.demand, self.demand.x
        assert demand.targets is not None
        columns, targets = self._by_column(x), self._by_column(demand.targets)
        by_row = x.get(
            nonzeros.ByRow,
            lambda _: nonzeros.ByRow(columns, self._tile_columns),
            self._bytes_of(x) / 2,
            demand.threads,
        )
        before = demand.tables[: demand.tables.index(demand.targets)]
        return OverlapsCounter(demand.stores, by_row, targets, sum(t.coded.count for t in before))
