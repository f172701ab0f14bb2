"""The overlaps counter: two sparse Kendall variables, from the rows where both are non-zero.

Write u for the sign of x. The state of a pair is u[a] - u[b], plus a rest that is 0 unless both
are non-zero, and is then their state in the rotated order, where negatives lie above positives.
Multiplied by the same for y and summed over the pairs, that gives concordant less discordant as

    n Σ u v  -  Σ u Σ v  +  Σ (u × y's lead + v × x's lead)  +  the same count within the overlap,

where a lead is a row's wins less its losses among its column's non-zeros. Only Σ u and Σ v reach
beyond the overlap. The pairs tied in both follow likewise.

The overlaps of a target with a whole tile of columns are gathered in one walk along the target's
rows, as in a sparse matrix product (Gustavson 1978).
"""

from cython cimport final
from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t, uint16_t
from libc.string cimport memset

from .counter cimport TARGET, Counter, Sweep, count_active, is_active, rely_on
from .nonzeros cimport ByColumn, ByRow, Segment
from ..dispatch cimport PairCounts
from ..measures cimport score_two_variables


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* place)


cdef enum:
    MOST_CELLS = 4096  # Of a table of levels.
    CELLS_PER_ROW = 4  # With no more, such a table is quicker than counting inversions.
    SCATTERED = 8  # With fewer than one column in so many active, each is looked through by itself.
    AHEAD = 4  # How many rows before its use a row is fetched.


# A row in which both are non-zero, by its levels. A list of them ascends in `first`.
cdef struct Shared:
    int32_t first
    int32_t second


# Of one batch's overlap. Pairs are unordered.
cdef struct Overlap:
    int64_t sign_products
    int64_t signed_leads
    int64_t tied_partners  # Each row's, in either variable, whether they are in the overlap or not.
    int64_t tied_in_first
    int64_t tied_in_second
    int64_t tied_in_both
    int64_t discordant


# Of two whole columns, over the batches so far.
cdef struct Totals:
    int64_t balance  # Concordant less discordant.
    int64_t tied_in_x
    int64_t tied_in_y
    int64_t tied_in_both


cdef inline int64_t pairs_of(int64_t rows) noexcept nogil:
    return rows * (rows - 1) >> 1


cdef inline void add_rows(
    Overlap* overlap, const Segment* a, const Segment* b, Shared levels, int64_t count
) noexcept nogil:
    """Adds what so many rows of these levels contribute by themselves."""
    cdef const int32_t* own = a.starts + levels.first
    cdef const int32_t* other = b.starts + levels.second
    cdef int64_t u = 1 if levels.first < a.positive_levels else -1
    cdef int64_t v = 1 if levels.second < b.positive_levels else -1
    overlap.sign_products += count * u * v
    overlap.signed_leads += count * (
        v * (<int64_t>own[0] + own[1] - a.count) + u * (<int64_t>other[0] + other[1] - b.count)
    )
    overlap.tied_partners += count * (<int64_t>own[1] - own[0] + other[1] - other[0] - 2)


@final
cdef class OverlapsCounter(Counter):
    """`targets` are numbered from `first_target` among the stores."""

    cdef ByRow by_row
    cdef ByColumn columns
    cdef ByColumn targets
    cdef Py_ssize_t first_target
    cdef Shared* lists
    cdef Shared** list_ends  # By lane, as is the next.
    cdef Totals* totals
    cdef int32_t* cells  # All zero between uses.
    cdef int32_t* target_levels  # By row, with -1 for a zero and between uses.
    cdef int32_t* seconds
    cdef int32_t* work
    cdef int32_t* spare

    def __init__(self, stores, ByRow by_row, ByColumn targets, Py_ssize_t first_target):
        super().__init__(stores, 0)
        cdef Py_ssize_t rows = self.candidates.rows.count
        self.by_row, self.columns = by_row, by_row.columns
        self.targets, self.first_target = targets, first_target
        rely_on(self.columns.store.count == self.candidates.count, "the non-zeros of its candidates")
        self.lists = <Shared*>self.reserve((by_row.largest_tile + 1) * sizeof(Shared))
        self.list_ends = <Shared**>self.reserve(by_row.tile_columns * sizeof(Shared*))
        self.totals = <Totals*>self.reserve(by_row.tile_columns * sizeof(Totals))
        self.cells = <int32_t*>self.zeros(2 * MOST_CELLS * sizeof(int32_t))
        self.target_levels = <int32_t*>memset(self.integers(rows), -1, rows * sizeof(int32_t))
        self.seconds, self.work, self.spare = self.integers(rows), self.integers(rows), self.integers(rows)

    cdef void check(self, Sweep sweep) except *:
        Counter.check(self, sweep)
        cdef Py_ssize_t job
        for job in range(sweep.job_count):
            rely_on(0 <= sweep.ids[job] - self.first_target < self.targets.store.count, "sparse targets")

    cdef void score_range(
        self, Sweep sweep, Py_ssize_t start, Py_ssize_t stop, double* out
    ) noexcept nogil:
        cdef Py_ssize_t column, end, width = self.by_row.tile_columns
        cdef Totals* own
        while start < stop:
            end = min(stop, (start // width + 1) * width)
            memset(self.totals, 0, (end - start) * sizeof(Totals))
            self.add_tile(sweep, start, end)
            for column in range(start, end):
                own = self.totals + column - start
                out[column] = self.score_totals(own) if is_active(sweep, column) else NAN
            start = end

    cdef inline double score_totals(self, const Totals* own) noexcept nogil:
        cdef int64_t untied = self.pairs - own.tied_in_x - own.tied_in_y + own.tied_in_both
        cdef int64_t concordant = (untied + own.balance) >> 1
        return score_two_variables(
            self.measure, self.pairs, concordant, untied - concordant, own.tied_in_x, own.tied_in_y
        )

    cdef void add_tile(self, Sweep sweep, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        """Of some columns of one tile."""
        cdef Py_ssize_t batch, column, batches = self.candidates.rows.batch_count
        cdef Py_ssize_t tile = start // self.by_row.tile_columns, first = tile * self.by_row.tile_columns
        cdef Py_ssize_t active = count_active(sweep, start, stop)
        cdef bint is_scattered = SCATTERED * active < self.by_row.tile_columns
        cdef const int64_t* first_rows = self.columns.first_rows
        cdef const Segment* x
        cdef const Segment* y
        cdef Shared* shared
        cdef Overlap overlap
        cdef int64_t count, rows
        if not active:
            return
        for batch in range(batches):
            y = self.targets.segments + (self.ids[TARGET] - self.first_target) * batches + batch
            rows = self.candidates.rows.bounds[batch + 1] - self.candidates.rows.bounds[batch]
            if is_scattered:
                self.mark(y, True)
            else:
                self.gather_tile(y, tile)
            for column in range(start, stop):
                if not is_active(sweep, column):
                    continue
                x = self.columns.segments + column * batches + batch
                if is_scattered:
                    count = self.gather_column(x)
                    overlap = self.count_overlap(x, y, self.lists, count)
                else:
                    shared = self.lists + first_rows[column] - first_rows[first]
                    count = self.list_ends[column - first] - shared
                    overlap = self.count_overlap(y, x, shared, count)
                add_batch(self.totals + column - start, x, y, rows, count, &overlap)
            if is_scattered:
                self.mark(y, False)

    # Finding the overlaps

    cdef void gather_tile(self, const Segment* y, Py_ssize_t tile) noexcept nogil:
        cdef Py_ssize_t i, lane, first = tile * self.by_row.tile_columns
        cdef const int64_t* first_rows = self.columns.first_rows + first
        cdef const int64_t* starts = self.by_row.starts + tile * (self.candidates.rows.count + 2)
        cdef const uint16_t* lanes = self.by_row.lanes
        cdef const int32_t* levels = self.by_row.levels
        cdef Shared** ends = self.list_ends
        cdef Shared* end
        cdef int32_t level
        cdef int64_t place
        for lane in range(min(self.by_row.tile_columns, self.candidates.count - first)):
            ends[lane] = self.lists + first_rows[lane] - first_rows[0]
        for level in range(y.levels):
            for i in range(y.starts[level], y.starts[level + 1]):
                if i + 2 * AHEAD < y.count:
                    prefetch(starts + y.rows[i + 2 * AHEAD])
                    place = starts[y.rows[i + AHEAD]]
                    prefetch(lanes + place)
                    prefetch(levels + place)
                    prefetch(levels + place + 16)
                for place in range(starts[y.rows[i]], starts[y.rows[i] + 1]):
                    end = ends[lanes[place]]
                    ends[lanes[place]] = end + 1
                    end[0] = Shared(level, levels[place])

    cdef void mark(self, const Segment* y, bint is_marked) noexcept nogil:
        cdef Py_ssize_t i
        cdef int32_t level
        for level in range(y.levels):
            for i in range(y.starts[level], y.starts[level + 1]):
                self.target_levels[y.rows[i]] = level if is_marked else -1

    cdef int64_t gather_column(self, const Segment* x) noexcept nogil:
        """Against the marked target. This is how a network's edges get their tau."""
        cdef Py_ssize_t i
        cdef int32_t level, other
        cdef int64_t count = 0
        for level in range(x.levels):
            for i in range(x.starts[level], x.starts[level + 1]):
                other = self.target_levels[x.rows[i]]
                self.lists[count] = Shared(level, other)
                count += other >= 0
        return count

    # Counting within one

    cdef inline Overlap count_overlap(
        self, const Segment* a, const Segment* b, const Shared* shared, int64_t count
    ) noexcept nogil:
        cdef int64_t cells = <int64_t>a.levels * b.levels
        if 0 < cells <= min(<int64_t>MOST_CELLS, CELLS_PER_ROW * count):
            return self.by_table(a, b, shared, count)
        return self.by_inversions(a, b, shared, count)

    cdef Overlap by_table(
        self, const Segment* a, const Segment* b, const Shared* shared, int64_t count
    ) noexcept nogil:
        """For raw counts, which have few levels."""
        cdef Overlap overlap = Overlap(0, 0, 0, 0, 0, 0, 0)
        cdef int32_t* cell = self.cells
        cdef int32_t* earlier = self.cells + MOST_CELLS  # By the second level: the rows so far.
        cdef int32_t first, second, width = b.levels
        cdef int64_t i, size, in_row, above, seen = 0
        for i in range(count):
            cell[shared[i].first * width + shared[i].second] += 1
        for first in range(shared[count - 1].first + 1):
            in_row, above = 0, seen
            for second in range(width):
                size, cell[second] = cell[second], 0
                above -= earlier[second]
                overlap.discordant += size * above
                overlap.tied_in_both += pairs_of(size)
                add_rows(&overlap, a, b, Shared(first, second), size)
                earlier[second] += <int32_t>size
                in_row += size
            overlap.tied_in_first += pairs_of(in_row)
            cell, seen = cell + width, seen + in_row
        for second in range(width):
            overlap.tied_in_second += pairs_of(earlier[second])
            earlier[second] = 0
        return overlap

    cdef Overlap by_inversions(
        self, const Segment* a, const Segment* b, const Shared* shared, int64_t count
    ) noexcept nogil:
        cdef Overlap overlap = Overlap(0, 0, 0, 0, 0, 0, 0)
        cdef PairCounts every = PairCounts(0, 0, 0), tied = PairCounts(0, 0, 0)
        cdef int64_t i
        for i in range(count):
            self.seconds[i] = shared[i].second
            add_rows(&overlap, a, b, shared[i], 1)
        if count > 1:
            self.kernels.add_inversions(self.seconds, count, self.work, self.spare, &every)
        if a.tied_pairs:
            tied = self.within_ties(shared, count)
        overlap.tied_in_first, overlap.tied_in_second = tied.pairs, every.ties
        overlap.tied_in_both = tied.ties
        overlap.discordant = every.inversions - tied.inversions
        return overlap

    cdef PairCounts within_ties(self, const Shared* shared, int64_t count) noexcept nogil:
        """Of the second levels, where the first is the same."""
        cdef PairCounts tied = PairCounts(0, 0, 0)
        cdef int64_t i, start = 0
        for i in range(1, count + 1):
            if i == count or shared[i].first != shared[start].first:
                if i - start > 1:
                    self.kernels.add_inversions(self.seconds + start, i - start, self.work, self.spare, &tied)
                start = i
        return tied


cdef inline void add_batch(
    Totals* totals, const Segment* x, const Segment* y, int64_t rows, int64_t shared, const Overlap* overlap
) noexcept nogil:
    cdef int64_t tied_in_either = overlap.tied_in_first + overlap.tied_in_second
    cdef int64_t untied = pairs_of(shared) - tied_in_either + overlap.tied_in_both
    totals.balance += rows * overlap.sign_products - <int64_t>x.sign_sum * y.sign_sum
    totals.balance += overlap.signed_leads + untied - 2 * overlap.discordant
    totals.tied_in_x += x.tied_pairs + pairs_of(rows - x.count)
    totals.tied_in_y += y.tied_pairs + pairs_of(rows - y.count)
    # Two rows are tied in both if they are zero in both, zero in just one, or in the overlap.
    totals.tied_in_both += pairs_of(rows - x.count - y.count + shared) + overlap.tied_in_both
    totals.tied_in_both += x.tied_pairs + y.tied_pairs - overlap.tied_partners + tied_in_either
