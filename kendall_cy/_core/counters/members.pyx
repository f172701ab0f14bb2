"""The members counter: many two-class targets at once, such as the permutations of one.

The pairs that a class target leaves untied join a member and a non-member, so a column's table
follows from rank sums: one pass over the rows, in the column's order, with the targets in lanes.
"""

from libc.math cimport NAN
from libc.stdint cimport INT32_MAX, int16_t, int32_t

from .counter cimport Counter, Sweep, Task, first_column, has_complete_targets, is_active, rely_on
from ..pool cimport Work
from ..dispatch cimport SHORT_MEMBER_ROWS, TILE_LANES, Span
from ..measures cimport Margins, Measure, inform_lanes, score_two_variables, sum_margins
from ..variables cimport (
    BatchedRows, Spans, Variable, Variables, add_span, sort_by_code, split_into_batches, widen,
)

TARGETS_AT_ONCE = TILE_LANES
MAX_ROWS = 1 << 15  # The lanes count pairs in 32 bits.


cdef enum:
    BLOCK = 16  # Columns whose scores are written together, since the targets' rows lie far apart.


# A column's complete rows, from its least value up.
cdef struct Order:
    int32_t* rows
    Spans batches
    Spans ties
    int32_t pairs
    int32_t tied_pairs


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


cdef class MembersCounter(Counter):
    """Every target is complete, and has at most two levels in a batch."""

    cdef ColumnOrders orders
    cdef bint is_short
    cdef void* members  # [row][lane]
    cdef int32_t* codes
    cdef Margins targets  # For a column that has every row.

    def __init__(self, stores, max_depth, ColumnOrders orders):
        super().__init__(stores, max_depth)
        cdef Py_ssize_t rows = self.candidates.rows.count
        rely_on(max_depth == 0 and rows <= MAX_ROWS, f"no given column, and at most {MAX_ROWS} rows")
        self.orders, self.is_short = orders, rows <= SHORT_MEMBER_ROWS
        self.members, self.codes = self.zeros(rows * TILE_LANES * sizeof(int32_t)), self.integers(rows)

    cdef void check(self, Sweep sweep) except *:
        Counter.check(self, sweep)
        rely_on(has_complete_targets(sweep), "targets without missing pairs")

    cdef void score_task(self, Sweep sweep, const Task* task) noexcept nogil:
        cdef Py_ssize_t column, count, job = task.first_job
        cdef double* out
        while job < task.stop_job:
            count, out = min(TILE_LANES, task.stop_job - job), sweep.out + job * sweep.column_count
            self.load_targets(sweep.variables + job, count)
            column = first_column(sweep, task, job)
            while column < task.stop:
                self.score_block(sweep, column, min(BLOCK, task.stop - column), count, out)
                column += BLOCK
            job += count

    cdef void load_targets(self, const Variable** targets, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t lane
        for lane in range(count):
            self.targets.tied[lane] = <int32_t>self.pairs - self.load_members(targets[lane], lane)
        sum_margins(&self.targets, <int32_t>self.pairs, count)

    cdef int32_t load_members(self, const Variable* target, Py_ssize_t lane) noexcept nogil:
        """Returns the pairs that the target leaves untied."""
        cdef const BatchedRows* rows = &self.candidates.rows
        cdef Py_ssize_t batch, row
        cdef int32_t least, member, ones, untied = 0
        widen(target, rows, self.codes)
        for batch in range(rows.batch_count):
            least, ones = INT32_MAX, 0
            for row in range(rows.bounds[batch], rows.bounds[batch + 1]):
                least = min(least, self.codes[row])
            for row in range(rows.bounds[batch], rows.bounds[batch + 1]):
                member = self.codes[row] - least
                ones += member
                if self.is_short:
                    (<int16_t*>self.members)[row * TILE_LANES + lane] = <int16_t>member
                else:
                    (<int32_t*>self.members)[row * TILE_LANES + lane] = member
            untied += ones * <int32_t>(rows.bounds[batch + 1] - rows.bounds[batch] - ones)
        return untied

    cdef void score_block(
        self, Sweep sweep, Py_ssize_t first, Py_ssize_t width, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef double scores[BLOCK][TILE_LANES]
        cdef Py_ssize_t i, lane
        for i in range(width):
            if is_active(sweep, first + i):
                self.score_column(sweep.measure, self.orders.orders + first + i, count, scores[i])
            else:
                for lane in range(count):
                    scores[i][lane] = NAN
        for lane in range(count):
            for i in range(width):
                out[lane * sweep.column_count + first + i] = scores[i][lane]

    cdef inline void tally(
        self, const Order* x, const Spans* spans, int32_t* mixed, int32_t* falling
    ) noexcept nogil:
        self.kernels.tally_members(
            self.members, self.is_short, x.rows, spans.spans, spans.count, mixed, falling
        )

    cdef void score_column(
        self, Measure measure, const Order* x, Py_ssize_t count, double* scores
    ) noexcept nogil:
        cdef int32_t[TILE_LANES] mixed, falling, mixed_in_ties, falling_in_ties, concordant, discordant
        cdef Py_ssize_t lane
        self.tally(x, &x.batches, mixed, falling)
        self.tally(x, &x.ties, mixed_in_ties, falling_in_ties)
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
