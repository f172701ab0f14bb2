"""The plans of the counters of Kendall variables."""

import math
from functools import cached_property, partial

import numpy as np

from ..._columns.classes import two_levels_at_most
from ..._columns.coded import PAIRS
from ..._core.counters import lanes, members, planes, slices, strata, tiles
from ..._core.counters.bits import PairBitsCounter
from ..._core.counters.counter import Counter
from ..._core.counters.ranks import UNKNOWN, RanksCounter
from ..._core.counters.sparse import ClassProfiles, OrdinalProfiles, SparseCounter
from ..._core.counters.tabulators import (
    CensoredTabulator,
    ClassTabulator,
    OrdinalTabulator,
    Tabulator,
)
from ..._runtime.limits import memory_limit
from ..._types import Array
from .bits_plan import Bits
from .plans import UNLIMITED, Demand, Plan, round_up

# A layout that only saves time may take this much, and so many bytes more for each value.
LAYOUT_BUDGET = 1 << 28
LAYOUT_BYTES_PER_VALUE = 32


def _is_within_budget(size: float, demand: Demand) -> bool:
    return size <= LAYOUT_BUDGET + LAYOUT_BYTES_PER_VALUE * demand.x.store.code_count


def _targets_at_once(demand: Demand) -> int:
    return demand.classes.width if demand.classes else 1


def _class_arguments(demand: Demand) -> tuple[Array | None, int]:
    return demand.classes or (None, 0)


def _keeps_target(demand: Demand) -> bool:
    """Whether every job of every sweep has the same one, so that its counts can be kept."""
    targets = demand.targets
    return (
        targets is not None
        and targets is not demand.x
        and targets.coded.count == _targets_at_once(demand)
    )


def _has_complete_targets(demand: Demand) -> bool:
    return demand.targets is not None and not demand.targets.coded.is_incomplete.any()


class Ranks(Plan):
    """Up to three variables in n log n. Without it, long tables would be out of reach."""

    COST = 10
    BYTES_PER_ROW = 100  # A tabulator's two dozen arrays of integers.

    def applies(self) -> bool:
        return self.demand.depth <= (0 if self.demand.is_censored else 1)

    def steps(self) -> float:
        return self.demand.rows * (1 + self.demand.depth)

    def scratch_bytes(self) -> float:
        return self.BYTES_PER_ROW * self.demand.rows

    def task_step(self) -> tuple[int, int]:
        return _targets_at_once(self.demand), 1

    def tabulator(self) -> Tabulator:
        demand = self.demand
        if demand.classes:
            return ClassTabulator(demand.rows, demand.classes.width)
        if demand.is_censored:
            return CensoredTabulator(demand.rows)
        return OrdinalTabulator(demand.rows)

    @cached_property
    def _concordances(self) -> Array | None:
        """Each column's with the target. Keeping them halves the time of a selector."""
        return (
            np.full(self.demand.columns, UNKNOWN, np.int64) if _keeps_target(self.demand) else None
        )

    def build(self) -> Counter:
        demand = self.demand
        return RanksCounter(
            demand.stores,
            demand.depth,
            self.tabulator(),
            *_class_arguments(demand),
            self._concordances,
        )


class Sparse(Ranks):
    """Visits only a column's non-zeros: 7 to 10 times faster on single cells at 5% non-zero."""

    COST = 20
    BYTES_PER_ROW = 340  # Two tabulators, and a profile for each row.

    def applies(self) -> bool:
        demand = self.demand
        return demand.x.store.sparse_count > 0 and not demand.is_censored and super().applies()

    def steps(self) -> float:
        return self.demand.x.store.code_count / self.demand.columns * (1 + self.demand.depth)

    def _levels(self) -> int:
        return max(self.demand.x.coded.row_batches.count, self.demand.most_levels)

    def scratch_bytes(self) -> float:
        by_level_and_class = 4 * self._levels() * (_targets_at_once(self.demand) + 2)
        return super().scratch_bytes() + by_level_and_class

    def build(self) -> Counter:
        demand = self.demand
        profiles = (
            ClassProfiles(demand.rows, self._levels(), demand.classes.width)
            if demand.classes
            else OrdinalProfiles(demand.rows)
        )
        as_for_ranks = demand.stores, demand.depth, self.tabulator(), *_class_arguments(demand)
        return SparseCounter(*as_for_ranks, self.tabulator(), profiles)


class Lanes(Plan):
    """Compares listed pairs in a tile of columns: JMI is up to 10 times faster on microarrays."""

    COST = 0.04
    MAX_PAIRS = 1 << 22  # Each thread lists them all.
    MOST_CLASSES = 12  # With more, the totals of each two outgrow the cache.

    def applies(self) -> bool:
        demand = self.demand
        is_short = demand.rows <= lanes.MAX_ROWS and demand.pairs <= self.MAX_PAIRS
        return demand.depth <= 1 and is_short and _is_within_budget(self._rank_bytes(), demand)

    def steps(self) -> float:
        return self.demand.pairs / _targets_at_once(self.demand)

    def _tiles(self) -> int:
        return math.ceil(self.demand.columns / tiles.columns_per_tile(self.demand.x.store))

    def _rank_bytes(self) -> int:
        return self._tiles() * tiles.tile_bytes(self.demand.x.store)

    def layout_bytes(self) -> float:
        ranks = self.demand.x.lacking(tiles.RankTiles, self._rank_bytes())
        return ranks + self._tiles() * self._families() * lanes.FAMILY_BYTES

    def scratch_bytes(self) -> float:
        demand = self.demand
        return lanes.scratch_bytes(demand.pairs, demand.rows, _targets_at_once(demand))

    def task_step(self) -> tuple[int, int]:
        return _targets_at_once(self.demand), tiles.columns_per_tile(self.demand.x.store)

    def _families(self) -> int:
        width = _targets_at_once(self.demand)
        return (
            lanes.families_of(width)
            if _keeps_target(self.demand) and width <= self.MOST_CLASSES
            else 1
        )

    @cached_property
    def _totals(self) -> lanes.TileTotals:
        return lanes.TileTotals(self._tiles(), self._families())

    def build(self) -> Counter:
        demand = self.demand
        make = partial(tiles.RankTiles, demand.x.store)
        ranks = demand.x.get(tiles.RankTiles, make, self._rank_bytes(), demand.threads)
        return lanes.LanesCounter(
            demand.stores, demand.depth, ranks, self._totals, *_class_arguments(demand)
        )


class Members(Plan):
    """Takes 64 targets at once: a long matrix, or `mi_test` on classes, is 2 to 7 times faster."""

    COST = 0.05
    SORTING_STEPS = 15  # For each row, where rank sums take one.

    @cached_property
    def has_two_classes(self) -> bool:
        targets = self.demand.targets
        if targets is None or targets is self.demand.x:
            return False
        return two_levels_at_most(targets.coded)

    def applies(self) -> bool:
        demand = self.demand
        most_rows = members.MAX_ROWS if self.has_two_classes else members.MAX_SORTED_ROWS
        return (
            demand.depth == 0
            and demand.rows <= most_rows
            and _is_within_budget(self._order_bytes(), demand)
            and _has_complete_targets(demand)
            and bool((demand.x.coded.kinds == PAIRS).all())
        )

    def steps(self) -> float:
        steps = self.demand.rows * (1 if self.has_two_classes else self.SORTING_STEPS)
        return steps * max(1, members.TARGETS_AT_ONCE / self.demand.jobs)

    def _order_bytes(self) -> int:
        batches = self.demand.x.coded.row_batches
        return self.demand.columns * members.order_bytes(batches.rows, batches.count)

    def layout_bytes(self) -> float:
        return self.demand.x.lacking(members.ColumnOrders, self._order_bytes())

    def scratch_bytes(self) -> float:
        """For each row and target, four bytes of rank and two of the keys that are sorted."""
        return (6 * members.TARGETS_AT_ONCE + 12) * self.demand.rows

    def task_step(self) -> tuple[int, int]:
        return members.TARGETS_AT_ONCE, 1

    def build(self) -> Counter:
        demand = self.demand
        make = partial(members.ColumnOrders, demand.x.store)
        orders = demand.x.get(members.ColumnOrders, make, self._order_bytes(), demand.threads)
        return members.MembersCounter(demand.stores, 0, orders, self.has_two_classes)


class Slices(Plan):
    """Bits across columns: a microarray's matrix, and `mi_test` on a number, take half the time."""

    COST = 0.005

    def applies(self) -> bool:
        demand = self.demand
        return (
            demand.depth == 0
            and demand.rows <= slices.MAX_ROWS
            and _has_complete_targets(demand)
            and not demand.x.coded.is_incomplete.any()
        )

    def steps(self) -> float:
        return self.demand.pairs

    def task_step(self) -> tuple[int, int]:
        """Two tasks for each thread, each as large as it may be."""
        demand = self.demand
        jobs = round_up(demand.jobs / (2 * demand.threads), slices.TARGETS_PER_PASS)
        columns = round_up(demand.columns, slices.TILE_COLUMNS)
        return min(jobs, slices.TASK_TARGETS), min(columns, slices.TASK_COLUMNS)

    def task_limit(self) -> tuple[int, int]:
        return self.task_step()

    def _tiles(self) -> int:
        return self.task_step()[1] // slices.TILE_COLUMNS

    def scratch_bytes(self) -> float:
        return slices.scratch_bytes(self.demand.rows, self._tiles())

    def build(self) -> Counter:
        return slices.SlicesCounter(self.demand.stores, 0, self._tiles())


class PairBits(Bits):
    """A bit for each pair: twice as fast on narrow tables in small batches, and their matrices."""

    COST = 0.01
    MAX_DEPTH = 12  # The masks of more cells would be beyond any budget.

    def applies(self) -> bool:
        demand = self.demand
        return (
            demand.depth <= self.MAX_DEPTH
            and demand.x.coded.row_batches.largest <= planes.MAX_BATCH_ROWS
            and _is_within_budget(demand.columns * self.column_bytes + self.scratch_bytes(), demand)
        )

    def planes_per_column(self) -> float:
        """One, with another for ties and a third for missing pairs."""
        store = self.demand.x.store
        return 2 + (store.incomplete_count - store.strict_count) / store.count

    def cells(self) -> int:
        return int(3 ** (self.demand.depth + 1))

    def steps(self) -> float:
        return float(self.demand.pairs * 2**self.demand.depth)

    def build(self) -> Counter:
        self.lay_out()
        return PairBitsCounter(self.demand.stores, self.demand.depth)


class Strata(Plan):
    """Any number of given columns in bounded memory. Without it, CMI and JMI3 would not fit."""

    COST = 0.2
    LISTING_LANES = 50  # Listing a pair takes as long as comparing it in this many columns.
    MAX_LANES = 256
    # These three budgets are for all the threads together, where memory is not short.
    BUNDLE_PAIRS = 1 << 22
    TABLE_BYTES = 1 << 25
    RANK_BYTES = 1 << 27
    AMPLE_MEMORY = 1 << 30
    MOST_SHARES = 8  # Of those budgets, and of a job's pairs: each part looks through them all.

    def applies(self) -> bool:
        return self.demand.rows <= strata.MAX_ROWS

    @cached_property
    def _share(self) -> float:
        threads = min(self.demand.threads, self.MOST_SHARES)
        return min(1, memory_limit() / self.AMPLE_MEMORY) / threads

    @cached_property
    def _width(self) -> int:
        """The columns of a task: as many as fit, in tasks of equal size."""
        fitting = int(self._share * self.RANK_BYTES / (4 * self.demand.rows))
        tasks = math.ceil(self.demand.columns / min(self.MAX_LANES, max(strata.LANE_STEP, fitting)))
        return math.ceil(self.demand.columns / tasks)

    def _lanes(self) -> int:
        return round_up(self._width, strata.LANE_STEP)

    def _bundle(self) -> int:
        return min(2 * self.demand.pairs, math.ceil(self._share * self.BUNDLE_PAIRS))

    def _kept_strata(self) -> int:
        """Only tables that are summed over several bundles have to be kept side by side."""
        if self._bundle() == 2 * self.demand.pairs:
            return 1
        fitting = int(self._share * self.TABLE_BYTES / (strata.TABLE_BYTES * self._lanes()))
        return max(1, min(int(3**self.demand.depth), fitting))

    def steps(self) -> float:
        return self.demand.pairs * (self._lanes() + self.LISTING_LANES) / self._width

    def scratch_bytes(self) -> float:
        tables = strata.TABLE_BYTES * self._kept_strata() * self._lanes()
        ranks = 4 * self.demand.rows * (self._lanes() + self.demand.depth + 1)
        return 16 * (self._bundle() + self.demand.rows) + tables + ranks

    def serves(self, depth: int) -> bool:
        return depth == self.demand.depth  # Its parts are states of the given columns.

    def task_step(self) -> tuple[int, int]:
        return 1, self._width

    def task_limit(self) -> tuple[int, int]:
        return UNLIMITED, self._width

    def parts(self, rectangles: int, threads: int) -> int:
        if threads == 1 or rectangles >= 4 * threads:
            return 1
        # Half the states mirror the others, and those that are left differ in size.
        digits = max(3, 2 + math.ceil(math.log2(threads / rectangles)))
        return int(3 ** min(self.demand.depth, digits))

    def threads(self) -> int:
        demand = self.demand
        rectangles = demand.jobs * math.ceil(demand.columns / self._width)
        shares = min(self.MOST_SHARES, int(2 ** max(0, demand.depth - 1)))
        return min(super().threads(), rectangles * shares)

    def build(self) -> Counter:
        demand = self.demand
        return strata.StrataCounter(
            demand.stores, demand.depth, self._width, self._bundle(), self._kept_strata()
        )
