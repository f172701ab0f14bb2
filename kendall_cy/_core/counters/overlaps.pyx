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
from .nonzeros cimport ByColumn, ByRow, Segment, pairs_of
from ..dispatch cimport NEIGHBOUR_SLACK, TREE_LEVELS, TREE_ROWS, PairCounts
from ..logarithm cimport wide
from ..measures cimport Sums, margin_logs, score_within_margins, single_margins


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
    int64_t tied_in_both


cdef inline bint are_positive(const Segment* a, const Segment* b) noexcept nogil:
    return a.levels == a.positive_levels and b.levels == b.positive_levels


cdef inline void set_sums(
    Overlap* overlap, const Segment* a, const Segment* b, int64_t count, int64_t starts, int64_t ends
) noexcept nogil:
    """From the sums, over the rows and both variables, of where their levels start and end.

    The signs are taken as positive.
    """
    overlap.sign_products = count
    overlap.signed_leads = starts + ends - count * (<int64_t>a.count + b.count)
    overlap.tied_partners = ends - starts - 2 * count


cdef void correct_signs(
    Overlap* overlap, const Segment* a, const Segment* b, const Shared* shared, int64_t count
) noexcept nogil:
    cdef int64_t i
    cdef bint is_first_negative, is_second_negative
    for i in range(count):
        is_first_negative = shared[i].first >= a.positive_levels
        is_second_negative = shared[i].second >= b.positive_levels
        overlap.sign_products -= 2 * (is_first_negative != is_second_negative)
        overlap.signed_leads -= 2 * lead(a, shared[i].first) if is_second_negative else 0
        overlap.signed_leads -= 2 * lead(b, shared[i].second) if is_first_negative else 0


cdef inline int64_t lead(const Segment* segment, int32_t level) noexcept nogil:
    return <int64_t>segment.starts[level] + segment.starts[level + 1] - segment.count


@final
cdef class OverlapsCounter(Counter):
    """`targets` are numbered from `first_target` among the stores."""

    cdef ByRow by_row
    cdef ByColumn columns
    cdef ByColumn targets
    cdef Py_ssize_t first_target
    cdef int64_t* tied_in_x  # By column, as is the next.
    cdef wide* x_logs
    cdef Shared* lists
    cdef Shared** list_ends  # By lane, as is the next.
    cdef Totals* totals
    cdef int32_t* cells  # All zero between uses.
    cdef int32_t* target_levels  # By row, with -1 for a zero and between uses.
    cdef uint16_t* tree
    cdef int32_t* firsts  # Of the list in hand, as is the next.
    cdef int32_t* seconds
    cdef int32_t* work
    cdef int32_t* spare

    def __init__(self, stores, ByRow by_row, ByColumn targets, Py_ssize_t first_target):
        super().__init__(stores, 0)
        cdef Py_ssize_t column, rows = self.candidates.rows.count
        self.by_row, self.columns = by_row, by_row.columns
        self.targets, self.first_target = targets, first_target
        rely_on(self.columns.store.count == self.candidates.count, "the non-zeros of its candidates")
        self.tied_in_x = <int64_t*>self.reserve(self.candidates.count * sizeof(int64_t))
        self.x_logs = <wide*>self.reserve(self.candidates.count * sizeof(wide))
        for column in range(self.candidates.count):
            self.tied_in_x[column] = self.columns.tied_pairs(column)
            self.x_logs[column] = margin_logs(self.pairs, self.tied_in_x[column])
        self.lists = <Shared*>self.reserve((by_row.largest_tile + 1) * sizeof(Shared))
        self.list_ends = <Shared**>self.reserve(by_row.tile_columns * sizeof(Shared*))
        self.totals = <Totals*>self.reserve(by_row.tile_columns * sizeof(Totals))
        self.cells = <int32_t*>self.zeros(2 * MOST_CELLS * sizeof(int32_t))
        self.target_levels = <int32_t*>memset(self.integers(rows), -1, rows * sizeof(int32_t))
        self.tree = <uint16_t*>self.reserve(3 * TREE_LEVELS * sizeof(uint16_t))
        self.firsts = self.integers(rows + NEIGHBOUR_SLACK)
        self.seconds = <int32_t*>self.zeros((rows + NEIGHBOUR_SLACK) * sizeof(int32_t))
        self.work, self.spare = self.integers(rows), self.integers(rows)

    cdef void check(self, Sweep sweep) except *:
        Counter.check(self, sweep)
        cdef Py_ssize_t job
        for job in range(sweep.job_count):
            rely_on(0 <= sweep.ids[job] - self.first_target < self.targets.store.count, "sparse targets")

    cdef void score_range(
        self, Sweep sweep, Py_ssize_t start, Py_ssize_t stop, double* out
    ) noexcept nogil:
        cdef Py_ssize_t column, end, width = self.by_row.tile_columns
        cdef int64_t tied_in_y = self.targets.tied_pairs(self.ids[TARGET] - self.first_target)
        cdef int64_t untied, concordant
        cdef Sums margins = single_margins(self.pairs, tied_in_y)
        cdef const Totals* own
        while start < stop:
            end = min(stop, (start // width + 1) * width)
            memset(self.totals, 0, (end - start) * sizeof(Totals))
            self.add_tile(sweep, start, end)
            for column in range(start, end):
                out[column], own = NAN, self.totals + column - start
                if is_active(sweep, column):
                    untied = self.pairs - self.tied_in_x[column] - tied_in_y + own.tied_in_both
                    concordant = (untied + own.balance) >> 1
                    out[column] = score_within_margins(
                        self.measure, &margins, self.x_logs[column], concordant, untied - concordant,
                        self.tied_in_x[column], tied_in_y,
                    )
            start = end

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
        cdef Overlap overlap = Overlap(0, 0, 0, 0, 0, 0, 0)
        if not count:
            return overlap
        cdef int64_t cells = (<int64_t>shared[count - 1].first + 1) * b.levels
        if cells <= min(<int64_t>MOST_CELLS, CELLS_PER_ROW * count):
            self.by_table(&overlap, a, b, shared, count)
        else:
            self.by_inversions(&overlap, a, b, shared, count)
        if not are_positive(a, b):
            correct_signs(&overlap, a, b, shared, count)
        return overlap

    cdef inline void by_table(
        self, Overlap* overlap, const Segment* a, const Segment* b, const Shared* shared, int64_t count
    ) noexcept nogil:
        """For raw counts, which have few levels."""
        cdef int32_t* cell = self.cells
        cdef int32_t* earlier = self.cells + MOST_CELLS  # By the second level: the rows so far.
        cdef int32_t first, second, used = 0, width = b.levels
        cdef int64_t i, size, in_row, above, seen = 0, discordant = 0, squares = 0, starts = 0, ends = 0
        for i in range(count):
            cell[shared[i].first * width + shared[i].second] += 1
            used = max(used, shared[i].second + 1)
        for first in range(shared[count - 1].first + 1):
            in_row, above = 0, seen
            for second in range(used):
                size, cell[second] = cell[second], 0
                above -= earlier[second]
                discordant, squares, in_row = discordant + size * above, squares + size * size, in_row + size
                earlier[second] += <int32_t>size
            overlap.tied_in_first += pairs_of(in_row)
            starts, ends = starts + in_row * a.starts[first], ends + in_row * a.starts[first + 1]
            cell, seen = cell + width, seen + in_row
        for second in range(used):
            size, earlier[second] = earlier[second], 0
            overlap.tied_in_second += pairs_of(size)
            starts, ends = starts + size * b.starts[second], ends + size * b.starts[second + 1]
        overlap.discordant, overlap.tied_in_both = discordant, (squares - count) >> 1
        set_sums(overlap, a, b, count, starts, ends)

    cdef inline void by_inversions(
        self, Overlap* overlap, const Segment* a, const Segment* b, const Shared* shared, int64_t count
    ) noexcept nogil:
        cdef PairCounts every = PairCounts(0, 0, 0), tied = PairCounts(0, 0, 0)
        cdef const int32_t* own = a.starts
        cdef const int32_t* other = b.starts
        cdef int32_t* firsts = self.firsts
        cdef int32_t* seconds = self.seconds
        cdef int64_t i, first, second, starts = 0, ends = 0
        for i in range(count):
            first, second = shared[i].first, shared[i].second
            starts += <int64_t>own[first] + other[second]
            ends += <int64_t>own[first + 1] + other[second + 1]
            firsts[i], seconds[i] = <int32_t>first, <int32_t>second
        set_sums(overlap, a, b, count, starts, ends)
        if b.levels <= TREE_LEVELS and count <= TREE_ROWS:
            self.kernels.add_tree_inversions(seconds, count, b.levels, self.tree, &every)
        else:
            self.kernels.add_inversions(seconds, count, self.work, self.spare, &every)
        if a.tied_pairs:
            tied = self.within_ties(count)
        overlap.tied_in_first, overlap.tied_in_second = tied.pairs, every.ties
        overlap.tied_in_both, overlap.discordant = tied.ties, every.inversions - tied.inversions

    cdef PairCounts within_ties(self, int64_t count) noexcept nogil:
        """Of the second levels, where the first is the same."""
        cdef PairCounts tied = PairCounts(0, 0, 0)
        cdef int64_t i, start = 0
        for i in range(NEIGHBOUR_SLACK):
            self.firsts[count + i] = <int32_t>(-1 - i)
        if count <= TREE_ROWS and self.kernels.add_tied_neighbours(self.firsts, self.seconds, count, &tied):
            return tied
        for i in range(1, count + 1):
            if self.firsts[i] != self.firsts[start]:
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
    # Two rows are tied in both if they are zero in both, zero in just one, or in the overlap.
    totals.tied_in_both += pairs_of(rows - x.count - y.count + shared) + overlap.tied_in_both
    totals.tied_in_both += x.tied_pairs + y.tied_pairs - overlap.tied_partners + tied_in_either
