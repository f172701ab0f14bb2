"""The plans of the counters of categorical variables."""

from ..._core.counters import rows
from ..._core.counters.bits import LevelBitsCounter
from ..._core.counters.counter import Counter
from .bits_plan import Bits
from .plans import Demand, Plan, round_up

PAIR_STATES = 3  # The levels of a lazy column that meets written-out ones.


def _levels(demand: Demand) -> int:
    return max(PAIR_STATES, demand.most_levels)


class Rows(Plan):
    """Any categorical data, in memory that is linear in the rows. The others need few levels."""

    COST = 2.0
    BYTES_PER_ROW = 14
    BYTES_PER_CELL = 28

    def applies(self) -> bool:
        return True

    def steps(self) -> float:
        return self.demand.x.coded.size

    def _cells(self) -> int:
        demand = self.demand
        return min(demand.x.coded.size, int(_levels(demand) ** (demand.depth + 1)))

    def scratch_bytes(self) -> float:
        cells = self._cells() + _levels(self.demand)
        return self.BYTES_PER_ROW * self.demand.x.coded.size + self.BYTES_PER_CELL * cells

    def tiles(self) -> rows.LevelTiles | None:
        return None

    def build(self) -> Counter:
        demand = self.demand
        return rows.RowsCounter(
            demand.stores, demand.depth, _levels(demand), self._cells(), self.tiles()
        )


class TiledRows(Rows):
    """Tallies a tile of columns at once: binned JMI is up to 4 times faster."""

    COST = 0.2

    def applies(self) -> bool:
        x = self.demand.x
        return x.coded.batches is None and x.store.most_levels <= rows.MAX_TILE_LEVELS

    def _tile_bytes(self) -> int:
        return self.demand.rows * round_up(self.demand.columns, rows.TILE_COLUMNS)

    def layout_bytes(self) -> float:
        return self.demand.x.lacking(rows.LevelTiles, self._tile_bytes())

    def scratch_bytes(self) -> float:
        return super().scratch_bytes() + rows.TILE_TABLE_BYTES

    def task_step(self) -> tuple[int, int]:
        return 1, rows.TILE_COLUMNS

    def tiles(self) -> rows.LevelTiles:
        x, threads = self.demand.x, self.demand.threads
        size = self._tile_bytes()
        return x.get(rows.LevelTiles, lambda _: rows.LevelTiles(x.store), size, threads)


class LevelBits(Bits):
    """A bit for each row: JMI on Dorothea, which is binary, is 2.4 times faster."""

    COST = 0.02
    MAX_CELLS = 256

    def applies(self) -> bool:
        demand = self.demand
        has_byte_codes = all(store.widest == 1 for store in demand.stores)
        return demand.x.coded.batches is None and has_byte_codes and self.cells() <= self.MAX_CELLS

    def planes_per_column(self) -> float:
        return self.demand.x.store.most_levels

    def cells(self) -> int:
        return int(self.demand.most_levels ** (self.demand.depth + 1))

    def steps(self) -> float:
        return self.demand.rows

    def build(self) -> Counter:
        self.lay_out()
        demand = self.demand
        return LevelBitsCounter(demand.stores, demand.depth, self.cells(), _levels(demand))
