"""The members counter: many targets at once, as in a matrix, or the permutations of one target.

It goes through the rows in a column's order, with the targets in lanes, and counts the pairs in
which a target falls. Within the column's ties it counts them again, and takes those away.

For targets of two classes, such a pair joins a member and a non-member, so one pass of rank sums
counts them all. Other targets are merge-sorted, side by side. If the column and the targets all have
few levels, as small counts do, their contingency tables give the pairs three times sooner.
"""

from libc.math cimport NAN
from libc.stdint cimport INT32_MAX, int16_t, int32_t
from libc.string cimport memcpy

from .counter cimport Counter, Sweep, Task, first_column, has_complete_targets, is_active, rely_on
from ..pool cimport Work
from ..dispatch cimport GROUP_LANES, SHORT_MEMBER_ROWS, TABLE_LEVELS, TILE_LANES, Span
from ..measures cimport Margins, Measure, inform_lanes, score_two_variables, sum_margins
from ..variables cimport (
    BatchedRows, Spans, Variable, Variables, add_span, count_up, sort_by_code, split_into_batches, widen,
)

TARGETS_AT_ONCE = TILE_LANES
MAX_ROWS = 1 << 15  # The lanes count pairs in 32 bits.
FEW_LEVELS = TABLE_LEVELS
# In a sort, each row counts up to all the others, and eight such counts must add up in 16 bits.
MAX_SORTED_ROWS = 1 << 13


cdef enum:
    BLOCK = 16  # Columns whose scores are written together, since the targets' rows lie far apart.


# A column's complete rows, from its least value up.
cdef struct Order:
    int32_t* rows
    Spans batches
    Spans ties
    int32_t pairs
    int32_t tied_pairs
    int32_t levels  # It is 0 unless they are few, in one batch, and no row is missing.
    int32_t level_ends[TABLE_LEVELS]


cdef int32_t pairs_within(const Spans* spans) noexcept nogil:
    cdef int32_t size, pairs = 0
    cdef Py_ssize_t i
    for i in range(spans.count):
        size = spans.spans[i].stop - spans.spans[i].start
        pairs += size * (size - 1) // 2
    return pairs


def order_bytes(rows, batches):
    """Those of one column in ColumnOrders."""
    return 2 * (rows + batches) * sizeof(int32_t) + sizeof(Order)


cdef class ColumnOrders(Work):
    cdef Variables store
    cdef Order* orders
    cdef int32_t* memory  # For each column: its rows, the spans of its batches and those of its ties.
    cdef Py_ssize_t stride
    cdef int32_t** codes  # By worker, as is the next.
    cdef int32_t** ends

    def __init__(self, Variables store, int workers):
        cdef Py_ssize_t rows = store.rows.count
        # A span is two integers and covers two rows or more, so `rows` integers hold all the ties.
        self.store, self.stride = store, 2 * (rows + store.rows.batch_count)
        self.task_count = (store.count + BLOCK - 1) // BLOCK
        self.orders = <Order*>self.reserve(store.count * sizeof(Order))
        self.memory = self.integers(store.count * self.stride)
        self.codes = <int32_t**>self.reserve(workers * sizeof(void*))
        self.ends = <int32_t**>self.reserve(workers * sizeof(void*))
        for worker in range(workers):
            self.codes[worker], self.ends[worker] = self.integers(rows), self.integers(rows)

    cdef void do(self, int worker, Py_ssize_t task) noexcept nogil:
        cdef Py_ssize_t column
        for column in range(task * BLOCK, min(self.store.count, (task + 1) * BLOCK)):
            self.sort_rows(column, self.codes[worker], self.ends[worker])

    cdef void sort_rows(self, Py_ssize_t column, int32_t* codes, int32_t* ends) noexcept nogil:
        cdef const Variable* x = self.store.variables + column
        cdef const BatchedRows* rows = &self.store.rows
        cdef Order* order = self.orders + column
        cdef Py_ssize_t level
        widen(x, rows, codes)
        order.rows = self.memory + column * self.stride
        cdef Py_ssize_t n = sort_by_code(codes, x.levels, NULL, rows.count, order.rows, ends)
        order.batches = Spans(<Span*>(order.rows + rows.count), 0)
        split_into_batches(rows, order.rows, 0, n, &order.batches)
        order.ties = Spans(order.batches.spans + order.batches.count, 0)
        if x.has_ties:
            for level in range(x.levels):
                add_span(&order.ties, ends[level - 1] if level else 0, ends[level])
        order.pairs, order.tied_pairs = pairs_within(&order.batches), pairs_within(&order.ties)
        cdef bint has_table = x.levels <= TABLE_LEVELS and rows.batch_count == 1 and not x.has_missing
        order.levels = x.levels if has_table else 0
        memcpy(order.level_ends, ends, order.levels * sizeof(int32_t))


cdef class MembersCounter(Counter):
    """Every target is complete. If `has_two_classes`, each has at most two levels in a batch."""

    cdef ColumnOrders orders
    cdef bint has_two_classes
    cdef bint is_short  # Whether `ranks` has 16 bits for each, and not 32.
    cdef void* ranks  # [row][lane]: each target's, from 0 in each batch.
    cdef int16_t* keys  # Where tally_ranks sorts.
    cdef int32_t* codes
    cdef int32_t* rows_in_order
    cdef Spans batches  # Of all the rows.
    cdef int32_t most_levels  # Of the targets in hand.
    cdef Margins targets  # For a column that has every row.

    def __init__(self, stores, max_depth, ColumnOrders orders, bint has_two_classes):
        super().__init__(stores, max_depth)
        cdef Py_ssize_t rows = self.candidates.rows.count
        most_rows = MAX_ROWS if has_two_classes else MAX_SORTED_ROWS
        rely_on(max_depth == 0 and rows <= most_rows, f"no given column, and at most {most_rows} rows")
        self.orders, self.has_two_classes = orders, has_two_classes
        self.is_short = rows <= SHORT_MEMBER_ROWS or not has_two_classes
        self.ranks, self.codes = self.zeros(rows * TILE_LANES * sizeof(int32_t)), self.integers(rows)
        self.rows_in_order = self.integers(rows)
        self.batches = Spans(<Span*>self.reserve(self.candidates.rows.batch_count * sizeof(Span)), 0)
        count_up(self.rows_in_order, rows)
        split_into_batches(&self.candidates.rows, self.rows_in_order, 0, rows, &self.batches)
        if not has_two_classes:  # The rows are padded to a power of two, and to at least eight.
            self.keys = <int16_t*>self.reserve((2 * rows + 8) * GROUP_LANES * sizeof(int16_t))

    cdef void check(self, Sweep sweep) except *:
        Counter.check(self, sweep)
        rely_on(has_complete_targets(sweep), "targets without missing pairs")

    cdef void score_task(self, Sweep sweep, const Task* task) noexcept nogil:
        cdef Py_ssize_t column, count, job = task.first_job
        while job < task.stop_job and first_column(sweep, task, job) < task.stop:
            count = min(TILE_LANES, task.stop_job - job)
            self.load_targets(sweep.variables + job, count)
            column = first_column(sweep, task, job)
            while column < task.stop:
                self.score_block(sweep, column, min(BLOCK, task.stop - column), job, count)
                column += BLOCK
            job += count

    cdef void load_targets(self, const Variable** targets, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t lane
        cdef int32_t[TILE_LANES] mixed, falling
        self.most_levels = 0
        for lane in range(count):
            self.load_ranks(targets[lane], lane)
            self.most_levels = max(self.most_levels, targets[lane].levels)
        self.tally(self.rows_in_order, &self.batches, mixed, falling)
        for lane in range(count):
            self.targets.tied[lane] = <int32_t>self.pairs - mixed[lane]
        sum_margins(&self.targets, <int32_t>self.pairs, count)

    cdef void load_ranks(self, const Variable* target, Py_ssize_t lane) noexcept nogil:
        cdef const BatchedRows* rows = &self.candidates.rows
        cdef Py_ssize_t batch, row
        cdef int32_t least
        widen(target, rows, self.codes)
        for batch in range(rows.batch_count):
            least = INT32_MAX
            for row in range(rows.bounds[batch], rows.bounds[batch + 1]):
                least = min(least, self.codes[row])
            for row in range(rows.bounds[batch], rows.bounds[batch + 1]):
                if self.is_short:
                    (<int16_t*>self.ranks)[row * TILE_LANES + lane] = <int16_t>(self.codes[row] - least)
                else:
                    (<int32_t*>self.ranks)[row * TILE_LANES + lane] = self.codes[row] - least

    cdef void score_block(
        self, Sweep sweep, Py_ssize_t first, Py_ssize_t width, Py_ssize_t first_job, Py_ssize_t count
    ) noexcept nogil:
        cdef double scores[BLOCK][TILE_LANES]
        cdef Py_ssize_t i, lane, job
        for i in range(width):
            if is_active(sweep, first + i):
                self.score_column(sweep.measure, self.orders.orders + first + i, count, scores[i])
            else:
                for lane in range(count):
                    scores[i][lane] = NAN
        for lane in range(count):
            job = first_job + lane
            # The lower half of a symmetric sweep is written by the tasks that mirror it.
            for i in range(max(0, job - first) if sweep.is_symmetric else 0, width):
                sweep.out[job * sweep.column_count + first + i] = scores[i][lane]

    cdef inline void tally(
        self, const int32_t* rows, const Spans* spans, int32_t* mixed, int32_t* falling
    ) noexcept nogil:
        """Counts pairs within the spans of `rows`, for each target.

        `mixed` gets those that the target leaves untied, and `falling` those whose earlier row is higher.
        """
        if self.has_two_classes:
            self.kernels.tally_members(
                self.ranks, self.is_short, rows, spans.spans, spans.count, mixed, falling
            )
        else:
            self.kernels.tally_ranks(
                <int16_t*>self.ranks, rows, spans.spans, spans.count, self.keys, mixed, falling
            )

    cdef void score_column(
        self, Measure measure, const Order* x, Py_ssize_t count, double* scores
    ) noexcept nogil:
        cdef int32_t[TILE_LANES] mixed, falling, mixed_in_ties, falling_in_ties, concordant, discordant
        cdef Py_ssize_t lane
        if x.levels and self.most_levels <= TABLE_LEVELS and not self.has_two_classes:
            self.kernels.tally_table(
                <int16_t*>self.ranks, self.most_levels, x.rows, x.level_ends, x.levels, concordant, discordant
            )
            for lane in range(count):
                mixed[lane] = x.pairs - self.targets.tied[lane]
        else:
            self.tally(x.rows, &x.batches, mixed, falling)
            self.tally(x.rows, &x.ties, mixed_in_ties, falling_in_ties)
            for lane in range(TILE_LANES):
                discordant[lane] = falling[lane] - falling_in_ties[lane]
                concordant[lane] = mixed[lane] - mixed_in_ties[lane] - discordant[lane]
        if measure == Measure.CMI and x.pairs == self.pairs:
            inform_lanes(&self.targets, x.pairs, concordant, discordant, x.tied_pairs, count, scores)
            return
        for lane in range(count):
            scores[lane] = score_two_variables(
                measure, x.pairs, concordant[lane], discordant[lane], x.tied_pairs, x.pairs - mixed[lane]
            )
