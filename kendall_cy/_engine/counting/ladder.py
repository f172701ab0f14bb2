"""Which counter does a sweep: the first, down a ladder of rules, that applies and fits in memory.

All counters give the same scores, so a rule only decides the time. `python -m benchmarks commit`
shows what a change to one does.
"""

from collections.abc import Iterator

from ..._core.counters import members, nonzeros, rows, strata
from ..._runtime.limits import check_size, memory_limit
from .overlaps_plan import Overlaps
from .pair_plans import Lanes, Members, PairBits, Ranks, Slices, Sparse, Strata
from .plain_plans import LevelBits, Rows, TiledRows
from .plans import Demand, Plan

SPARSE_SHARE = 0.15  # Of non-zeros. With more, visiting each costs more than it saves.
OVERLAP_SHARE = 0.4  # Likewise, where only the rows that are non-zero in both are visited.
LONG_FOR_OVERLAPS = 400  # With fewer partners for a row, comparing every pair is quicker still.
MANY_JOBS = 32  # Enough to fill most lanes of the counters that take targets side by side.
# Up to so many partners for a row, comparing its pairs beats sorting, which is dearer for classes.
SHORT, SHORT_FOR_CLASSES = 800, 2000
SHORT_FOR_TABLES = 100  # Likewise, it beats filling in a contingency table.
# Up to so many columns, listing or slicing a job's pairs takes longer than comparing them.
NARROW, NARROW_FOR_SLICES = 128, 1000
SHALLOW = 3  # Given columns. Each one triples the masks of PairBits.
FEW_CELLS = 16  # LevelBits makes a pass for each.


def _for_categories(demand: Demand) -> Iterator[type[Plan]]:
    # A binary column is one plane of bits.
    if demand.x.store.most_levels <= 2 and LevelBits(demand).cells() <= FEW_CELLS:
        yield LevelBits
    # A tile costs the same however few of its lanes are filled.
    if demand.columns >= rows.FEWEST_TILE_COLUMNS:
        yield TiledRows
    yield Rows


def _compares_features(demand: Demand) -> bool:
    """Many at once; or any number, once their non-zeros have been laid out for a matrix."""
    is_laid_out = demand.targets is demand.x and not demand.x.lacking(nonzeros.ByRow, 1)
    return demand.jobs >= MANY_JOBS or is_laid_out


def _has_few_overlaps(demand: Demand) -> bool:
    if demand.targets is None or not Overlaps(demand).applies():
        return False
    return max(demand.x.non_zero_share, demand.targets.non_zero_share) < OVERLAP_SHARE


def _for_pairs(demand: Demand) -> Iterator[type[Plan]]:
    partners = 2 * demand.pairs / demand.rows
    is_short = partners <= (SHORT_FOR_CLASSES if demand.classes else SHORT)
    has_many_jobs = demand.depth == 0 and demand.jobs >= MANY_JOBS

    # A matrix of long columns that are mostly zeros, stored sparse or not; or some of its cells.
    if partners >= LONG_FOR_OVERLAPS and _compares_features(demand) and _has_few_overlaps(demand):
        yield Overlaps
    # Mostly zeros, as single cells are.
    if demand.x.store.code_count < SPARSE_SHARE * demand.rows * demand.columns:
        yield Sparse
    # Permutations of classes; or the classes of a long table, which one walk serves.
    has_many_classes = has_many_jobs or (demand.classes and partners > SHORT)
    if has_many_classes and Members(demand).has_two_classes:
        yield Members
    # A matrix of long columns, or of small counts; or permutations of such a column.
    has_small_tables = demand.most_levels <= members.FEW_LEVELS and partners > SHORT_FOR_TABLES
    if demand.jobs >= members.TARGETS_AT_ONCE and (has_small_tables or not is_short):
        yield Members
    # Any other matrix, or permutations of a number.
    if has_many_jobs and is_short and not demand.classes:
        if demand.columns > NARROW_FOR_SLICES:
            yield Slices
        yield PairBits
        yield Slices
    # A narrow table, often in small batches.
    if is_short and demand.columns <= NARROW and demand.depth <= SHALLOW and not demand.classes:
        yield PairBits
    # Two given columns or three, as in JMI3, for which Strata would list every pair again.
    if is_short and 2 <= demand.depth <= SHALLOW:
        yield PairBits
    # Short columns, and whatever Ranks cannot do with one given column, such as censored times.
    if is_short or not Ranks(demand).applies():
        yield Lanes
    yield Ranks
    yield Strata


def choose_plan(demand: Demand) -> Plan:
    ladder = _for_pairs if demand.is_lazy else _for_categories
    limit, too_large = memory_limit(), []
    for kind in ladder(demand):
        plan = kind(demand)
        if plan.applies():
            if plan.least_bytes() <= limit:
                return plan
            too_large.append(plan)
    if not too_large:
        raise ValueError(f"Visiting every pair takes up to {strata.MAX_ROWS:,} rows. Use a sample.")
    smallest, x = min(too_large, key=Plan.least_bytes), demand.x.coded
    is_written = x.batches is not None and not demand.is_lazy
    check_size(
        smallest.least_bytes(),
        f"Scoring {x.count:,} column(s) of {x.size:,} {'pairs' if x.batches else 'rows'}",
        "Pass only lazy values."
        if is_written
        else "Use fewer columns or rows, or kendall_cy.dask.",
    )
    return smallest
