"""A plan for each counter: when it applies, its cost, its memory and its construction."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

from .._columns.classes import two_levels_at_most
from .._columns.coded import PAIRS
from .._core import dispatch, lanes, members, planes, rows, slices, tiles
from .._core.bits import LevelBitsCounter, PairBitsCounter
from .._core.counter import Counter
from .._core.ranks import RanksCounter, TiledRanksCounter
from .._core.sparse import ClassProfiles, OrdinalProfiles, SparseCounter
from .._core.strata import StrataCounter
from .._core.tabulators import CensoredTabulator, ClassTabulator, OrdinalTabulator, Tabulator
from .._runtime.limits import memory_limit
from .._types import Array
from .layouts import Layouts
from .plans import Demand, Plan, round_up

LAYOUT_BUDGET = 1 << 28  # Bytes, beyond LAYOUT_BYTES_PER_VALUE for each value that is held.
LAYOUT_BYTES_PER_VALUE = 32
CACHE_BYTES = 1 << 18


class Speeds(NamedTuple):
    popcount: float  # For 512 bits.
    pack: float  # For 512 bits.
    compare: float  # For one pair in one tile.
    inversions: float  # For one value and one bit of its rank.
    tally: float  # For one value and one level.


SPEEDS = {
    "vpopcnt": Speeds(popcount=0.7, pack=20, compare=0.7, inversions=0.5, tally=0.01),
    "avx512": Speeds(popcount=1.3, pack=20, compare=0.7, inversions=0.5, tally=0.01),
    "avx2": Speeds(popcount=2.5, pack=30, compare=1.2, inversions=0.55, tally=0.015),
    "neon": Speeds(popcount=3, pack=50, compare=2.2, inversions=1.6, tally=0.03),
    "portable": Speeds(popcount=8, pack=110, compare=2.4, inversions=1.8, tally=0.06),
}


def _speeds() -> Speeds:
    return SPEEDS[dispatch.active()]


def _irregular_share(table: Layouts) -> float:
    """The share of the columns that have tied or missing pairs."""
    return 1 - table.store.strict_count / table.store.count


def _strict_share(demand: Demand) -> float:
    """The share of the tables that have no tied or missing pair."""
    regular = 1 - _irregular_share(demand.x)
    fixed = 1 - max(map(_irregular_share, (demand.targets, *demand.fixed)))
    return regular * fixed * regular**demand.depth * (demand.depth <= 1)


def _is_within_budget(size: float, demand: Demand) -> bool:
    return size <= LAYOUT_BUDGET + LAYOUT_BYTES_PER_VALUE * demand.x.store.code_count


def _class_arguments(demand: Demand) -> tuple[Array | None, int]:
    return demand.classes or (None, 0)


class Ranks(Plan):
    @staticmethod
    def applies(demand: Demand) -> bool:
        return demand.depth <= (not demand.targets.coded.is_censored)

    def __init__(self, demand: Demand) -> None:
        super().__init__(demand)
        batches, classes = demand.x.coded.layout, demand.classes
        self.job_step = classes.width if classes else 1
        self.per_score = 150 + self.counting(batches.rows) / self.job_step
        self.per_job = 15 * batches.rows / self.job_step
        self.scratch_bytes = 92 * batches.rows + min(11 * batches.rows, 1 << 18)

    def counting(self, count: float) -> float:
        """The cost of one column's tables, on this many rows."""
        demand = self.demand
        batches, depth = demand.x.coded.layout, demand.depth
        if demand.classes or demand.targets.coded.is_censored:
            return count * (45 + 15 * depth) + 60 * batches.count * self.job_step
        bits = math.log2(2 + count / batches.count)
        strict = _strict_share(demand)
        inversions = count * (2 + _speeds().inversions * bits) + 30 * batches.count
        return inversions * (strict + (1 - strict) * (1.5 + 1.5 * depth))

    def tabulator(self, count: int) -> Tabulator:
        if self.demand.classes:
            return ClassTabulator(count, self.demand.classes.width)
        return (CensoredTabulator if self.demand.targets.coded.is_censored else OrdinalTabulator)(
            count
        )

    def build(self, concordances: Array) -> Counter:
        demand = self.demand
        tabulator = self.tabulator(demand.x.coded.layout.rows)
        return RanksCounter(
            demand.stores, demand.depth, concordances, tabulator, *_class_arguments(demand)
        )


class Sparse(Ranks):
    @staticmethod
    def applies(demand: Demand) -> bool:
        is_sparse = demand.x.store.sparse_count > 0
        return is_sparse and Ranks.applies(demand) and not demand.targets.coded.is_censored

    def __init__(self, demand: Demand) -> None:
        super().__init__(demand)
        store, batches = demand.x.store, demand.x.coded.layout
        listed, filled = store.code_count / store.count, store.incomplete_count / store.count
        own = 150 + (self.counting(listed) + (15 + 15 * demand.depth) * listed) / self.job_step
        self.per_score = own + filled * self.per_score
        self.per_job *= 4
        self.levels = max(batches.count, *(each.most_levels for each in demand.stores))
        profiles = 4 * self.levels * (self.job_step + 2) if demand.classes else 120 * batches.rows
        self.scratch_bytes = 2 * self.scratch_bytes + 20 * batches.rows + profiles

    def build(self, concordances: Array) -> Counter:
        demand, count = self.demand, self.demand.x.coded.layout.rows
        profiles = (
            ClassProfiles(count, self.levels, self.job_step)
            if demand.classes
            else OrdinalProfiles(count)
        )
        return SparseCounter(
            demand.stores,
            demand.depth,
            concordances,
            self.tabulator(count),
            *_class_arguments(demand),
            self.tabulator(count),
            profiles,
        )


class _Tiled(Plan):
    """What the two counters on tiles of ranks share."""

    MAX_PAIRS = 1 << 22

    @staticmethod
    def applies(demand: Demand) -> bool:
        x = demand.x.coded
        is_short = x.layout.rows <= lanes.MAX_ROWS and x.size // 2 <= _Tiled.MAX_PAIRS
        is_small = _is_within_budget(2 * x.layout.rows * x.count, demand)
        return demand.depth <= 1 and is_short and is_small

    def price_tiles(self) -> None:
        x = self.demand.x
        count, columns = x.coded.layout.rows, x.coded.count
        width = 1 if x.store.most_levels <= tiles.MAX_BYTE_LEVELS else 2
        self.column_step = tiles.TILE_BYTES // width
        self.tiles = math.ceil(columns / self.column_step)
        self.tile_bytes = self.tiles * tiles.TILE_BYTES * (count + 1)
        if not x.has(tiles.RankTiles):
            self.layout_bytes, self.layout_cost = self.tile_bytes, 1.5 * count * columns

    def lay_out(self) -> tiles.RankTiles:
        x, threads = self.demand.x, self.layout_threads
        make = partial(tiles.RankTiles, x.store, threads)
        return x.get(tiles.RankTiles, make, self.tile_bytes, threads)


class TiledRanks(Ranks, _Tiled):
    @staticmethod
    def applies(demand: Demand) -> bool:
        is_one_batch = demand.x.coded.layout.count == 1
        return is_one_batch and _strict_share(demand) > 0.5 and _Tiled.applies(demand)

    def __init__(self, demand: Demand) -> None:
        super().__init__(demand)
        self.price_tiles()
        x, strict = demand.x.coded, _strict_share(demand)
        tile = 200 + x.size / 4 * 0.7 * _speeds().compare
        tiled = 15 + 30 * demand.depth + self.tiles * tile / x.count
        self.per_score = tiled + (1 - strict) * 3 * self.per_score

    def build(self, concordances: Array) -> Counter:
        demand = self.demand
        tabulator = OrdinalTabulator(demand.x.coded.layout.rows)
        return TiledRanksCounter(
            demand.stores, demand.depth, concordances, tabulator, self.lay_out()
        )


class Lanes(_Tiled):
    def __init__(self, demand: Demand) -> None:
        super().__init__(demand)
        x, depth = demand.x, demand.depth
        count, pairs, columns = x.coded.layout.rows, x.coded.size // 2, x.coded.count
        targets = self.job_step = demand.classes.width if demand.classes else 1
        self.price_tiles()
        self.max_fans = pairs // 7 + min(pairs, 3 * count * (targets + 1)) + 1
        keeps_target = demand.targets is not x and demand.targets.coded.count == targets
        families = 1 + max(1, math.comb(targets, 2))
        self.families = families if keeps_target and families <= lanes.MOST_FAMILIES else 1

        # One irregular column costs its whole tile another test.
        regular, complete = 1 - _irregular_share(x), 1 - x.store.incomplete_count / columns
        tests = 3 - regular**self.column_step - complete**self.column_step
        if demand.passes * demand.jobs > 2 * targets:  # The totals spare a test, or half the pairs.
            tests = tests * 0.45 if self.families > 1 else tests - 0.8 * (tests > 1.5)
        listed = pairs + min(6 * pairs, 2 * count * (1 + depth) * (targets + 1))
        runs = (1 + depth) * (2 + targets**2 / 2)
        tile = listed * _speeds().compare * tests * (1 + (count > 500) / 2) + 200 * runs
        scoring = 30 + 30 * depth + 120 * (1 - complete)
        self.per_score = scoring + self.tiles * tile / columns / targets
        self.per_job = (pairs * (1.5 + 2 * depth) + 40 * count + 200 * runs) / targets
        self.scratch_bytes = 16 * self.max_fans + 200 * count + 100 * targets * (40 + targets)
        self.layout_bytes += self.tiles * self.families * lanes.FAMILY_BYTES

    @cached_property
    def totals(self) -> lanes.FamilyTotals:
        return lanes.FamilyTotals(self.tiles, self.families)

    def build(self, concordances: Array) -> Counter:
        demand = self.demand
        shared = demand.stores, demand.depth, concordances, self.lay_out(), self.totals
        return lanes.LanesCounter(*shared, *_class_arguments(demand), self.max_fans)


class Members(Plan):
    job_step = members.TARGETS_AT_ONCE

    @staticmethod
    def order_bytes(demand: Demand) -> int:
        x = demand.x.coded
        return x.count * (8 * (x.layout.rows + x.layout.count) + 48)

    @staticmethod
    def applies(demand: Demand) -> bool:
        x, targets = demand.x.coded, demand.targets
        return (
            demand.depth == 0
            and demand.jobs > 2
            and targets is not demand.x
            and x.layout.rows <= members.MAX_ROWS
            and _is_within_budget(Members.order_bytes(demand), demand)
            and not targets.coded.is_incomplete.any()
            and two_levels_at_most(targets.coded)
            and bool((x.kinds == PAIRS).all())
        )

    def __init__(self, demand: Demand) -> None:
        super().__init__(demand)
        batches = demand.x.coded.layout
        steps = batches.rows * (1 + _irregular_share(demand.x)) + 4 * batches.count
        column = 100 + 2 * _speeds().compare * steps
        self.per_score = 10 + column * math.ceil(demand.jobs / self.job_step) / demand.jobs
        self.per_job = 4 * batches.rows
        self.scratch_bytes = 4 * (self.job_step + 3) * batches.rows
        if not demand.x.has(members.ColumnOrders):
            self.layout_bytes = self.order_bytes(demand)
            self.layout_cost = 7 * batches.rows * demand.x.coded.count

    def build(self, concordances: Array) -> Counter:
        x, threads = self.demand.x, self.layout_threads
        make = partial(members.ColumnOrders, x.store, threads)
        orders = x.get(members.ColumnOrders, make, self.layout_bytes, threads)
        return members.MembersCounter(self.demand.stores, 0, concordances, orders)


class Slices(Plan):
    @staticmethod
    def applies(demand: Demand) -> bool:
        return (
            demand.depth == 0
            and demand.jobs > 8
            and demand.x.coded.layout.rows <= slices.MAX_ROWS
            and not any(table.coded.is_incomplete.any() for table in (demand.x, demand.targets))
        )

    def __init__(self, demand: Demand) -> None:
        super().__init__(demand)
        x, speeds = demand.x.coded, _speeds()
        count, pairs = x.layout.rows, x.size // 2
        # Enough tasks for the threads, each as large as it may be.
        self.job_step = min(slices.TASK_TARGETS, round_up(demand.jobs / (2 * demand.threads), 5))
        self.column_step = min(slices.TASK_COLUMNS, round_up(x.count, slices.TILE_COLUMNS))
        self.tiles = self.column_step // slices.TILE_COLUMNS
        sides = 2 - (1 - _irregular_share(demand.x)) ** slices.TILE_COLUMNS
        tied = min(0.5, _irregular_share(demand.targets) * 2 / demand.targets.store.most_levels)
        tile = sides * pairs * (speeds.popcount * 1.5 * (0.2 + tied) + speeds.pack / self.job_step)
        listing = pairs * (1 + 4 * tied) * math.ceil(x.count / self.column_step)
        whole = tile * (math.ceil(x.count / slices.TILE_COLUMNS) + 0.5) + listing
        self.per_score = (
            15 + 35 * (sides - 1) + 3 * count / self.job_step + (whole + 5000) / x.count
        )
        self.scratch_bytes = 3.5e6 + self.tiles * 1.8e6 + (self.tiles + 1) * 1024 * count
        self.layout_cost = 5e5

    def tallest_task(self) -> int:
        return self.job_step

    def widest_task(self, columns: int) -> int:
        return self.column_step

    def build(self, concordances: Array) -> Counter:
        return slices.SlicesCounter(self.demand.stores, 0, concordances, self.tiles)


class _Bits(Plan):
    """What the two counters on bit planes share."""

    def price_planes(self, bytes_per_column: float, cost_per_column: float) -> None:
        self.bytes_per_column = bytes_per_column
        tables = (self.demand.x, *self.demand.fixed)
        columns = sum(table.coded.count for table in tables if not table.has(planes.Planes))
        self.layout_bytes, self.layout_cost = columns * bytes_per_column, columns * cost_per_column
        self.cached_columns = max(32, int(CACHE_BYTES / max(1, bytes_per_column)))

    def lay_out(self) -> None:
        threads = self.layout_threads
        for table in (self.demand.x, *self.demand.fixed):
            size = table.coded.count * self.bytes_per_column
            table.get(planes.Planes, partial(planes.Planes, table.store, threads), size, threads)


class PairBits(_Bits):
    @staticmethod
    def sizes(demand: Demand) -> tuple[int, float, float]:
        """The vectors of a plane, the planes of a column, and the bytes of a thread's masks."""
        x, batches = demand.x, demand.x.coded.layout
        vectors = math.ceil((batches.pairs / 2 + 3 * batches.rows) / 512)
        count = 1 + _irregular_share(x) + x.store.incomplete_count / x.store.count
        return vectors, count, (128 * vectors + 100) * 3.0 ** min(demand.depth + 1, 20)

    @staticmethod
    def applies(demand: Demand) -> bool:
        if demand.x.coded.layout.largest > planes.MAX_BATCH_ROWS:
            return False
        vectors, count, masks = PairBits.sizes(demand)
        return _is_within_budget(64 * vectors * count * demand.x.coded.count + masks, demand)

    def __init__(self, demand: Demand) -> None:
        super().__init__(demand)
        x, speeds, batches = demand.x, _speeds(), demand.x.coded.layout
        vectors, count, self.scratch_bytes = self.sizes(demand)
        strict, one_count = _strict_share(demand), 15 + vectors * speeds.popcount
        cells = (2 + _irregular_share(demand.targets)) * (2 + _irregular_share(x)) ** demand.depth
        general = cells * (15 + count * one_count)
        if demand.depth == 0 and not (
            x.store.incomplete_count or demand.targets.store.incomplete_count
        ):
            general = 30 + count * 1.5 * one_count
        else:
            self.per_job = (1 - strict) * cells * (100 + 12 * vectors)
        self.per_score = strict * (10 + 30 * demand.depth + one_count) + (1 - strict) * general
        if demand.jobs < 8 and 64 * vectors * count * x.coded.count > 1 << 20:
            # The planes come from beyond the core's own cache.
            self.per_score += 5 * vectors * count
        packing = vectors * speeds.pack + 5 * batches.rows + 30 * batches.count
        self.price_planes(64 * vectors * count, count * (packing + 20 * vectors))

    def build(self, concordances: Array) -> Counter:
        self.lay_out()
        return PairBitsCounter(self.demand.stores, self.demand.depth, concordances)


class Strata(Plan):
    MAX_ROWS = 1 << 23  # It compares codes, which may be twice the ranks, as 32-bit floats.
    MAX_LANES = 256
    BUNDLE_PAIRS = 1 << 22  # These three are for all the threads together.
    TABLE_BYTES = 1 << 25
    RANK_BYTES = 1 << 27

    @staticmethod
    def applies(demand: Demand) -> bool:
        is_beyond_ranks = not Ranks.applies(demand)
        return is_beyond_ranks and demand.x.coded.layout.rows <= Strata.MAX_ROWS

    def __init__(self, demand: Demand) -> None:
        super().__init__(demand)
        x, depth = demand.x.coded, demand.depth
        count, pairs = x.layout.rows, x.size // 2
        share = min(1, memory_limit() / (1 << 30)) / min(demand.threads, 8)
        self.lanes = min(self.MAX_LANES, max(16, int(share * self.RANK_BYTES / (4 * count))))
        self.bundle = min(x.size, math.ceil(share * self.BUNDLE_PAIRS))
        fitting = int(share * self.TABLE_BYTES / (72 * max(16, min(self.lanes, x.count))))
        # Only tables that are summed over several bundles have to be kept side by side.
        self.strata = 1 if self.bundle == x.size else max(1, min(3 ** min(depth, 30), fitting))
        self.column_step = self.widest_task(x.count)
        tasks = math.ceil(x.count / self.column_step)
        lanes_each = round_up(self.column_step, 16)
        self.per_score = 0.15 * pairs * tasks * lanes_each / x.count + 80 * min(
            2.0 ** min(depth - 1, 62), pairs / 4
        )
        self.per_score += tasks * pairs * (6 + 3 * min(depth, 30)) / x.count
        self.scratch_bytes = (
            16 * self.bundle + 72 * self.strata * lanes_each + 4 * count * (lanes_each + depth + 8)
        )

    def serves(self, depth: int) -> bool:
        return depth == self.demand.depth  # Its parts are states of the given columns.

    def widest_task(self, columns: int) -> int:
        return math.ceil(columns / math.ceil(columns / self.lanes))

    def parts(self, rectangles: int, threads: int) -> int:
        if threads == 1 or rectangles >= 4 * threads:
            return 1
        # Half the states mirror the others, and those that are left differ in size.
        digits = max(3, 2 + math.ceil(math.log2(threads / rectangles)))
        return int(3 ** min(self.demand.depth, digits))

    def threads(self) -> int:
        demand = self.demand
        rectangles = demand.jobs * math.ceil(demand.x.coded.count / self.column_step)
        # Each part looks through all the pairs for its own, so many parts would waste the cores.
        return min(super().threads(), rectangles * min(8, 2 ** max(0, demand.depth - 1)))

    def build(self, concordances: Array) -> Counter:
        demand = self.demand
        return StrataCounter(
            demand.stores, demand.depth, concordances, self.column_step, self.bundle, self.strata
        )


class Rows(Plan):
    @staticmethod
    def applies(demand: Demand) -> bool:
        return True

    def __init__(self, demand: Demand) -> None:
        super().__init__(demand)
        count = demand.x.coded.size
        self.levels = max(3, *(store.most_levels for store in demand.stores))
        self.cells = min(count, self.levels ** min(demand.depth + 1, 32))
        self.scoring = _categorical_scoring(demand)
        self.per_score, self.per_job = self.scoring + 2 * count, 10 * count * (demand.depth + 1)
        self.scratch_bytes = 14 * count + 28 * (self.cells + self.levels)

    @cached_property
    def tiles(self) -> rows.LevelTiles | None:
        return None

    def build(self, concordances: Array) -> Counter:
        demand = self.demand
        return rows.RowsCounter(
            demand.stores, demand.depth, concordances, self.levels, self.cells, self.tiles
        )


class TiledRows(Rows):
    column_step = rows.TILE_COLUMNS

    @staticmethod
    def applies(demand: Demand) -> bool:
        x = demand.x
        return (
            x.coded.batches is None
            and x.store.most_levels <= rows.MAX_TILE_LEVELS
            and x.coded.count >= 6
        )

    def __init__(self, demand: Demand) -> None:
        super().__init__(demand)
        x, most = demand.x.coded, demand.x.store.most_levels
        self.per_score = self.scoring + x.size * _speeds().tally * (
            6 if most <= 6 else 10 if most <= 10 else 16
        )
        self.scratch_bytes += 1 << 21
        if not demand.x.has(rows.LevelTiles):
            self.layout_bytes = x.size * round_up(x.count, self.column_step)
            self.layout_cost = 0.6 * x.size * x.count

    @cached_property
    def tiles(self) -> rows.LevelTiles:
        x = self.demand.x
        return x.get(
            rows.LevelTiles,
            lambda: rows.LevelTiles(x.store),
            self.layout_bytes,
            self.layout_threads,
        )


class LevelBits(_Bits):
    @staticmethod
    def max_cells(demand: Demand) -> int:
        return int(max(store.most_levels for store in demand.stores) ** min(demand.depth + 1, 32))

    @staticmethod
    def applies(demand: Demand) -> bool:
        is_narrow = demand.x.coded.batches is None and all(s.widest == 1 for s in demand.stores)
        return is_narrow and demand.depth < 32 and LevelBits.max_cells(demand) <= 256

    def __init__(self, demand: Demand) -> None:
        super().__init__(demand)
        count, most = demand.x.coded.size, demand.x.store.most_levels
        vectors = math.ceil(count / 512)
        counts = _occupied_cells(demand) * max(1, most - 1) * (10 + vectors * _speeds().popcount)
        self.per_score = _categorical_scoring(demand) + counts
        self.scratch_bytes = 128 * vectors * self.max_cells(demand)
        self.price_planes(64 * vectors * most, 0.06 * count * most)

    def build(self, concordances: Array) -> Counter:
        self.lay_out()
        demand = self.demand
        levels = max(3, *(store.most_levels for store in demand.stores))
        return LevelBitsCounter(
            demand.stores, demand.depth, concordances, self.max_cells(demand), levels
        )


def _occupied_cells(demand: Demand) -> int:
    given = demand.x.store.most_levels ** min(demand.depth, 32)
    return int(min(demand.targets.store.most_levels * given, demand.x.coded.size))


def _categorical_scoring(demand: Demand) -> float:
    return 50 + 2 * min(
        _occupied_cells(demand) * demand.x.store.most_levels, 2 * demand.x.coded.size
    )


# Those that suit small tables come first, since a plan of negligible cost ends the search.
PAIR_COUNTERS: list[type[Plan]] = [
    TiledRanks,
    Lanes,
    PairBits,
    Ranks,
    Sparse,
    Members,
    Slices,
    Strata,
]
PLAIN_COUNTERS: list[type[Plan]] = [TiledRows, LevelBits, Rows]


def offers(demand: Demand) -> Iterator[Plan]:
    is_met = False
    for counter in PAIR_COUNTERS if demand.is_lazy else PLAIN_COUNTERS:
        if counter.applies(demand):
            is_met = True
            yield counter(demand)
    if not is_met:
        raise ValueError(f"Visiting every pair takes up to {Strata.MAX_ROWS:,} rows. Use a sample.")
