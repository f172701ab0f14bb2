"""The members counter: many two-class targets at once, such as the permutations of one.

The pairs that a class target leaves untied join a member and a non-member, so a column's table
follows from rank sums: one pass over the rows, in the column's order, with the targets in lanes.
"""

from libc.math cimport NAN
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.string cimport memcpy, memset

from .counter cimport Counter, Sweep, Task, first_column, is_active
from .dispatch cimport MEMBER_LANES, Span
from .measures cimport (
    Logarithms, Measure, Sums, evaluate_each, logarithms, score_two_variables, times_logarithm, wide,
)
from .variables cimport Rows, Spans, Variable, add_span, sort_by_code, split_into_batches, widen

TARGETS_AT_ONCE = MEMBER_LANES
MAX_ROWS = 1 << 15  # The lanes count pairs in 32 bits.


cdef enum:
    BLOCK = 16  # Columns whose scores are written together, since the targets' rows lie far apart.


cdef int64_t pairs_within(const Spans* spans) noexcept nogil:
    cdef int64_t size, pairs = 0
    cdef Py_ssize_t i
    for i in range(spans.count):
        size = spans.spans[i].stop - spans.spans[i].start
        pairs += size * (size - 1) // 2
    return pairs


cdef class MembersCounter(Counter):
    """Every target is complete, and has at most two levels in a batch."""

    cdef int32_t* members  # [row][lane]
    cdef int32_t* codes
    cdef int32_t* order
    cdef int32_t* ends
    cdef Spans batches
    cdef Spans ties
    cdef const Logarithms* logs
    cdef wide* cell_sums  # [lane][BLOCK]: of count * log(count), as is the next.
    cdef wide* column_sums  # [BLOCK]
    cdef int32_t untied[MEMBER_LANES]  # The pairs that each target leaves untied.

    def __init__(self, stores, max_depth, concordances):
        super().__init__(stores, max_depth, concordances)
        cdef Py_ssize_t rows = self.candidates.rows.count
        self.members = <int32_t*>self.zeros(rows * MEMBER_LANES * sizeof(int32_t))
        self.logs = logarithms()
        self.cell_sums = <wide*>self.reserve(MEMBER_LANES * BLOCK * sizeof(wide))
        self.column_sums = <wide*>self.reserve(BLOCK * sizeof(wide))
        self.codes, self.order, self.ends = self.integers(rows), self.integers(rows), self.integers(rows)
        self.batches.spans, self.ties.spans = <Span*>self.integers(rows), <Span*>self.integers(rows)

    cdef void score_task(self, Sweep sweep, const Task* task) noexcept nogil:
        cdef Py_ssize_t column, lane, count, job = task.first_job
        cdef double* out
        while job < task.stop_job:
            count, out = min(MEMBER_LANES, task.stop_job - job), sweep.out + job * sweep.column_count
            for lane in range(count):
                self.load_members(sweep.variables[job + lane], lane)
            column = first_column(sweep, task, job)
            while column < task.stop:
                self.score_block(sweep, column, min(BLOCK, task.stop - column), count, out)
                column += BLOCK
            job += count

    cdef void load_members(self, const Variable* target, Py_ssize_t lane) noexcept nogil:
        cdef const Rows* rows = &self.candidates.rows
        cdef Py_ssize_t batch, row
        cdef int32_t least
        widen(target, rows, self.codes)
        for batch in range(rows.batch_count):
            least = INT32_MAX
            for row in range(rows.bounds[batch], rows.bounds[batch + 1]):
                least = min(least, self.codes[row])
            for row in range(rows.bounds[batch], rows.bounds[batch + 1]):
                self.members[row * MEMBER_LANES + lane] = self.codes[row] - least

    cdef void sort_rows(self, const Variable* x) noexcept nogil:
        cdef const Rows* rows = &self.candidates.rows
        cdef Py_ssize_t level
        widen(x, rows, self.codes)
        cdef Py_ssize_t n = sort_by_code(self.codes, x.levels, NULL, rows.count, self.order, self.ends)
        self.batches.count = self.ties.count = 0
        split_into_batches(rows, self.order, 0, n, &self.batches)
        for level in range(x.levels if x.has_ties else 0):
            add_span(&self.ties, self.ends[level - 1] if level else 0, self.ends[level])

    cdef void tally(self, const Spans* spans, int32_t* mixed, int32_t* falling) noexcept nogil:
        memset(mixed, 0, MEMBER_LANES * sizeof(int32_t))
        memset(falling, 0, MEMBER_LANES * sizeof(int32_t))
        self.kernels.tally_members(self.members, self.order, spans.spans, spans.count, mixed, falling)

    cdef inline wide margin(self, int64_t pairs, int64_t tied) noexcept nogil:
        return 2 * times_logarithm(self.logs, pairs - tied) + times_logarithm(self.logs, 2 * tied)

    cdef void score_block(
        self, Sweep sweep, Py_ssize_t first, Py_ssize_t width, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef Py_ssize_t[BLOCK] summed  # The columns that share the targets' margins, or -1.
        cdef Py_ssize_t i, lane
        cdef bint has_sums = False
        for i in range(width):
            summed[i] = -1
            if not is_active(sweep, first + i):
                for lane in range(count):
                    out[lane * sweep.column_count + first + i] = NAN
            elif self.count_column(sweep, self.candidates.variables + first + i, i, count, out + first + i):
                summed[i], has_sums = first + i, True
        cdef Sums margins
        memset(&margins, 0, sizeof(Sums))
        margins.total, margins.z = 2 * self.pairs, times_logarithm(self.logs, 2 * self.pairs)
        for lane in range(count if has_sums else 0):
            margins.y = margins.yz = self.margin(self.pairs, self.pairs - self.untied[lane])
            evaluate_each(
                sweep.measure, &margins, self.cell_sums + lane * BLOCK, self.column_sums, summed, width,
                out + lane * sweep.column_count,
            )

    cdef bint count_column(
        self, Sweep sweep, const Variable* x, Py_ssize_t place, Py_ssize_t count, double* out
    ) noexcept nogil:
        """Leaves the column's sums at its place in the block, or else scores it and returns False."""
        cdef int32_t[MEMBER_LANES] mixed, falling, mixed_in_ties, falling_in_ties
        self.sort_rows(x)
        self.tally(&self.batches, mixed, falling)
        self.tally(&self.ties, mixed_in_ties, falling_in_ties)
        cdef int64_t pairs = pairs_within(&self.batches), tied = pairs_within(&self.ties)
        cdef int64_t concordant, discordant, both
        cdef bint is_summed = sweep.measure == Measure.CMI and pairs == self.pairs
        cdef Py_ssize_t lane
        for lane in range(count):
            discordant = falling[lane] - falling_in_ties[lane]
            concordant, both = mixed[lane] - mixed_in_ties[lane] - discordant, tied - mixed_in_ties[lane]
            if is_summed:
                self.cell_sums[lane * BLOCK + place] = times_logarithm(self.logs, 2 * both) + 2 * (
                    times_logarithm(self.logs, concordant) + times_logarithm(self.logs, discordant)
                    + times_logarithm(self.logs, mixed_in_ties[lane])
                    + times_logarithm(self.logs, pairs - mixed[lane] - both)
                )
            else:
                out[lane * sweep.column_count] = score_two_variables(
                    sweep.measure, pairs, concordant, discordant, tied, pairs - mixed[lane]
                )
        if is_summed:
            self.column_sums[place] = self.margin(pairs, tied)
            memcpy(self.untied, mixed, sizeof(mixed))
        return is_summed
