"""The lanes counter: up to three short Kendall variables, a whole tile of columns at a time.

The pairs are listed once for each job, by their states in y and z, and each listed pair is then
compared in all the lanes of a tile. Ties, classes, batches and missing pairs change only the list.

A pair is listed in one order only: that in which y is greater or, if y is tied, z is not less.

A selector scores the same pairs again and again, divided by another z. So their totals are kept,
and the largest run is what the other runs leave of them. That makes JMI on aquatictox twice as fast,
and on the ten classes of pbmc68k_reduced too.
"""

from libc.math cimport NAN
from libc.stdint cimport INT16_MAX, int8_t, int16_t, int32_t, int64_t, uint16_t
from libc.string cimport memcpy, memset

from .counter cimport GIVEN, TARGET, Counter, Sweep, is_active, rely_on
from ..pool cimport ORDERED, atomic_load, atomic_store
from ..dispatch cimport ROW_PARTNERS, ROW_SCALE, GREATER, LESS, TIED, TILE_LANES, RowPairs, LaneSums
from ..logarithm cimport Logarithms
from ..measures cimport (
    PAIR_CELLS, TAU, Sums, X, drop_ties, evaluate_each, logarithms, needs_purity, pair_sums, score_pairs,
)
from .tiles cimport RankTiles
from ..variables cimport (
    CENSORED_PAIRS, UNTIED_PAIRS, BatchedRows, Scratch, Sorter, Variable, as_dense, count_up, gather,
    has_every_pair,
)

MAX_ROWS = 0xFFFF // ROW_SCALE - 1


cdef enum:  # The cells of y and z: y is greater with z in each state, and then these.
    TIED_Y_TIED_Z = 3
    TIED_Y_GREATER_Z = 4
    CELLS = 5


cdef enum:  # The families of pairs that have a total.
    ORDERED_BY_Z  # They may be listed either way round, so only the number tied in x stays the same.
    ORDERED_BY_Y  # While y stays the same, its pairs are a family; or those of each two classes are.


cdef enum:  # How many comparisons a pair takes.
    STRICT = 1
    WITH_TIES = 2
    WITH_GAPS = 3


cdef enum:
    SCATTERED = 4  # With fewer than one column in so many active, those get tiles of their own.


# Pairs in one cell, by the state of x.
cdef struct Counts:
    int32_t pairs[3][TILE_LANES]


# Consecutive items of the list whose pairs have the same classes, and the same state of z.
cdef struct Run:
    Py_ssize_t first_item
    Py_ssize_t item_count
    int32_t pairs
    int32_t upper  # The target in which these pairs are greater, or -1.
    int32_t lower  # That in which they are less, or -1.
    int z_state
    int total  # That to which its pairs belong.


FAMILY_BYTES = sizeof(Counts)  # In one tile.


def families_of(targets):
    return ORDERED_BY_Y + max(1, targets * (targets - 1) // 2)


def longest_list(pairs, rows, targets):
    """Each row may leave one item part-filled, for each class and each state of z."""
    return pairs // ROW_PARTNERS + min(pairs, 3 * rows * (targets + 1)) + 1


def most_runs(pairs, rows, targets):
    return min(longest_list(pairs, rows, targets), 3 * targets * targets) + CELLS


def scratch_bytes(pairs, rows, targets):
    """The most that a counter takes."""
    lists = longest_list(pairs, rows, targets) * sizeof(RowPairs)
    lists += most_runs(pairs, rows, targets) * sizeof(Run)
    return lists + CELLS * (targets + 1) * sizeof(Counts) + 3 * TILE_LANES * rows


cdef class TileTotals(Scratch):
    """Shared by the threads. With one family, the target may change from job to job."""

    cdef Py_ssize_t families
    cdef Counts* counts  # [tile][family]
    cdef int64_t* is_known  # By tile.

    def __init__(self, Py_ssize_t tiles, Py_ssize_t families):
        self.families = families
        self.counts = <Counts*>self.reserve(tiles * families * sizeof(Counts))
        self.is_known = <int64_t*>self.zeros(tiles * sizeof(int64_t))


cdef class LanesCounter(Counter):
    """With `classes`, the class of each row, it takes the jobs of all their indicators at once."""

    cdef RankTiles tiles
    cdef TileTotals totals
    cdef bint fits_totals  # Whether this job lists the pairs that they are of.
    cdef const Run** largest  # By family, as is the next.
    cdef Counts* rest  # What the other runs add up to.
    cdef Sorter sorter
    cdef const Logarithms* logs
    cdef const int32_t* classes
    cdef int32_t* order  # The rows complete in y and z, sorted by y or class, and then by z.
    cdef int32_t* y  # In that order, as are the next two.
    cdef int32_t* z
    cdef int32_t* batches
    cdef int32_t* class_ends
    cdef uint16_t* partners  # The rows in order, as list_row_pairs takes them; so are the next two.
    cdef int16_t* lows
    cdef int16_t* highs
    cdef uint16_t* kept
    cdef RowPairs* items
    cdef Py_ssize_t item_count
    cdef Run* runs
    cdef Py_ssize_t run_count
    cdef Counts* cells  # [target][cell]
    cdef Counts* every  # All pairs: those in which z is tied, and then greater.
    cdef Sums* margins  # By target, for a column without missing pairs.
    cdef int8_t* spare_tile
    cdef int8_t* lines
    cdef int32_t* codes

    def __init__(
        self, stores, max_depth, RankTiles tiles, TileTotals totals,
        const int32_t[::1] classes, Py_ssize_t class_count,
    ):
        super().__init__(stores, max_depth)
        cdef Py_ssize_t rows = self.candidates.rows.count, targets = max(1, class_count)
        rely_on(max_depth <= 1 and rows <= MAX_ROWS, f"at most one given column, and {MAX_ROWS} rows")
        rely_on(totals.families in (1, families_of(targets)), "one family, or one for each two classes")
        self.arrays.append(classes)
        self.tiles, self.logs, self.jobs_at_once = tiles, logarithms(), targets
        self.totals, self.rest = totals, <Counts*>self.reserve(totals.families * sizeof(Counts))
        self.largest = <const Run**>self.reserve(totals.families * sizeof(Run*))
        self.classes = &classes[0] if classes is not None else NULL
        self.sorter, self.class_ends = Sorter(rows), self.integers(targets)
        self.order, self.y, self.z = self.integers(rows), self.integers(rows), self.integers(rows)
        self.batches, self.codes = self.integers(rows), self.integers(rows)
        self.partners, self.kept = <uint16_t*>self.integers(rows), <uint16_t*>self.integers(rows)
        self.lows, self.highs = <int16_t*>self.integers(rows), <int16_t*>self.integers(rows)
        self.items = <RowPairs*>self.reserve(longest_list(self.pairs, rows, targets) * sizeof(RowPairs))
        self.runs = <Run*>self.reserve(most_runs(self.pairs, rows, targets) * sizeof(Run))
        self.cells = <Counts*>self.reserve((CELLS * targets + 2) * sizeof(Counts))
        self.every = self.cells + CELLS * targets
        self.margins = <Sums*>self.reserve(targets * sizeof(Sums))
        self.spare_tile = <int8_t*>self.reserve(tiles.tile_bytes)
        self.lines = <int8_t*>self.reserve(tiles.tile_bytes)

    # Listing the pairs

    cdef void prepare(self) noexcept nogil:
        cdef const BatchedRows* rows = &self.candidates.rows
        cdef Variable z = as_dense(self.fixed[GIVEN] if self.depth else NULL, rows, self.codes)
        cdef Variable y = as_dense(self.fixed[TARGET] if self.classes == NULL else NULL, rows, self.batches)
        if self.classes != NULL:
            y.codes, y.levels = self.classes, <int32_t>self.jobs_at_once
        count_up(self.order, rows.count)
        cdef Py_ssize_t n = self.sorter.sort(&y, self.order, self.sorter.sort(&z, self.order, rows.count))
        gather(&y, self.order, n, self.y)
        gather(&z, self.order, n, self.z)
        cdef Variable batches = as_dense(NULL, rows, self.codes)
        gather(&batches, self.order, n, self.batches)
        cdef Py_ssize_t i
        for i in range(n):
            self.partners[i] = <uint16_t>(self.order[i] * ROW_SCALE)
            self.lows[i] = self.highs[i] = <int16_t>self.z[i]
            if y.kind == CENSORED_PAIRS and self.y[i] & 1:  # It is never the earlier one of a pair.
                self.lows[i], self.highs[i] = -1, INT16_MAX

        self.item_count = self.run_count = 0
        cdef bint keeps_ties = z.has_ties and z.kind != UNTIED_PAIRS
        cdef int state
        for state in range(3):
            if (state == TIED and keeps_ties) or (state != TIED and self.depth > 0):
                if self.classes == NULL:
                    self.list_ordered(n, state, &y)
                else:
                    self.list_classes(n, state)
        self.find_margins()
        self.fits_totals = has_every_pair(&z) and (
            self.totals.families > 1 or self.fixed[TARGET] == NULL or has_every_pair(self.fixed[TARGET])
        )
        self.find_largest_runs()

    cdef void find_largest_runs(self) noexcept nogil:
        cdef const Run* run
        cdef Py_ssize_t i
        memset(self.largest, 0, self.totals.families * sizeof(Run*))
        for i in range(self.run_count):
            run = self.runs + i
            if self.largest[run.total] == NULL or run.pairs > self.largest[run.total].pairs:
                self.largest[run.total] = run

    cdef void list_ordered(self, Py_ssize_t n, int z_state, const Variable* y) noexcept nogil:
        cdef Py_ssize_t a, batch_start = 0, tie_start = 0
        self.begin_run(0, -1, z_state)
        for a in range(n):
            if self.batches[a] != self.batches[batch_start]:
                batch_start = a
            if self.y[a] != self.y[tie_start]:
                tie_start = a
            self.add_row_pairs(a, batch_start, tie_start, z_state)
        if z_state == LESS or not y.has_ties or y.kind == UNTIED_PAIRS or y.kind == CENSORED_PAIRS:
            return
        self.begin_run(-1, -1, z_state)
        tie_start = 0
        for a in range(n):
            if self.y[a] != self.y[tie_start]:
                tie_start = a
            self.add_row_pairs(a, tie_start, a, z_state)

    cdef void list_classes(self, Py_ssize_t n, int z_state) noexcept nogil:
        cdef int32_t* ends = self.class_ends
        cdef int32_t upper, lower
        cdef Py_ssize_t a = 0, start, stop
        (ends - 1)[0] = 0
        for upper in range(self.jobs_at_once):
            while a < n and self.y[a] == upper:
                a += 1
            ends[upper] = <int32_t>a
        for upper in range(self.jobs_at_once):
            for lower in range(upper + 1):
                if lower == upper and z_state == LESS:  # Within a class, the greater z comes first.
                    continue
                self.begin_run(upper if upper != lower else -1, lower if upper != lower else -1, z_state)
                start = stop = ends[lower - 1]
                for a in range(ends[upper - 1], ends[upper]):
                    while start < ends[lower] and self.batches[start] < self.batches[a]:
                        start += 1
                    while stop < ends[lower] and self.batches[stop] <= self.batches[a]:
                        stop += 1
                    self.add_row_pairs(a, start, min(stop, a), z_state)

    cdef void begin_run(self, int32_t upper, int32_t lower, int z_state) noexcept nogil:
        if self.run_count and not self.runs[self.run_count - 1].pairs:
            self.run_count -= 1
        cdef int total = ORDERED_BY_Z
        if upper >= 0 and self.totals.families > 1:
            total = ORDERED_BY_Y + upper * (upper - 1) // 2 + max(lower, 0)
        self.runs[self.run_count] = Run(self.item_count, 0, 0, upper, lower, z_state, total)
        self.run_count += 1

    cdef void add_row_pairs(
        self, Py_ssize_t a, Py_ssize_t start, Py_ssize_t stop, int z_state
    ) noexcept nogil:
        """Lists the pairs (a, b) for b from start to stop, where z is in the given state."""
        if start >= stop:
            return
        cdef Py_ssize_t count = self.kernels.list_row_pairs(
            self.partners[a], <int16_t>self.z[a], z_state, self.partners + start, self.lows + start,
            self.highs + start, stop - start, <uint16_t>(self.candidates.rows.count * ROW_SCALE),
            self.kept, self.items + self.item_count,
        )
        cdef Py_ssize_t item_count = (count + ROW_PARTNERS - 1) // ROW_PARTNERS
        self.item_count += item_count
        self.runs[self.run_count - 1].item_count += item_count
        self.runs[self.run_count - 1].pairs += <int32_t>count

    cdef void find_margins(self) noexcept nogil:
        """Counts a constant column, whose table is that of y and z."""
        cdef Counts tied
        cdef int64_t table[PAIR_CELLS]
        cdef Py_ssize_t i
        self.clear_counts()
        memset(&tied, 0, sizeof(Counts))
        for i in range(self.run_count):
            tied.pairs[TIED][0] = self.runs[i].pairs
            self.add_run(self.runs + i, &tied)
        for i in range(self.jobs_at_once):
            unfold(self.find_cells(i), 0, table)
            self.margins[i] = pair_sums(self.measure, table, 3)

    # Counting them

    cdef void score_range(
        self, Sweep sweep, Py_ssize_t start, Py_ssize_t stop, double* out
    ) noexcept nogil:
        cdef Py_ssize_t columns[TILE_LANES]  # Of each lane, or -1.
        cdef Py_ssize_t column, tile, i, count = 0, lanes = self.tiles.lanes
        cdef int tests
        for column in range(start, stop):
            if is_active(sweep, column):
                count += 1
            else:
                for i in range(self.jobs_at_once):
                    out[i * sweep.column_count + column] = NAN
        if count:
            self.ensure_prepared()
        if SCATTERED * count < stop - start:
            self.score_scattered(sweep, start, stop, out)
            return
        for tile in range(start // lanes, (stop + lanes - 1) // lanes):
            for i in range(lanes):
                column = tile * lanes + i
                columns[i] = column if start <= column < stop and is_active(sweep, column) else -1
            tests = self.tests_for(NULL, tile * lanes, min(lanes, self.candidates.count - tile * lanes))
            self.tally(
                self.tiles.ranks + tile * self.tiles.tile_bytes, tests, tile if self.fits_totals else -1
            )
            self.score_tile(sweep, tests, columns, lanes, out)

    cdef void score_scattered(
        self, Sweep sweep, Py_ssize_t start, Py_ssize_t stop, double* out
    ) noexcept nogil:
        """Gathers the few active columns into tiles of their own: 3 times faster CMIM on gordon."""
        cdef Py_ssize_t columns[TILE_LANES]
        cdef Py_ssize_t column, count = 0
        cdef int tests
        for column in range(start, stop):
            columns[count] = column
            count += is_active(sweep, column)
            if count == self.tiles.lanes or (count and column == stop - 1):
                self.tiles.fill(columns, count, self.codes, self.lines, self.spare_tile)
                tests = self.tests_for(columns, 0, count)
                self.tally(self.spare_tile, tests, -1)
                self.score_tile(sweep, tests, columns, count, out)
                count = 0

    cdef int tests_for(self, const Py_ssize_t* columns, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """Those that the most irregular of the columns needs. NULL is the columns from `first`."""
        cdef const Variable* x
        cdef Py_ssize_t lane
        cdef int tests = STRICT
        for lane in range(count):
            x = self.candidates.variables + (first + lane if columns == NULL else columns[lane])
            if x.has_missing:
                return WITH_GAPS
            if not x.is_strict:
                tests = WITH_TIES
        return tests

    cdef void score_tile(
        self, Sweep sweep, int tests, const Py_ssize_t* columns, Py_ssize_t lanes, double* out
    ) noexcept nogil:
        cdef const Variable* x = self.candidates.variables
        cdef Py_ssize_t lane, target
        cdef const Counts* cells
        cdef LaneSums xz, xyz
        cdef double scores[TILE_LANES]
        cdef int64_t table[PAIR_CELLS]
        cdef bint adds_logs = self.measure != TAU and not needs_purity(self.measure)
        cdef bint has_others = not adds_logs  # Lanes that need their whole table.
        cdef bint is_unbroken = columns[0] >= 0
        for lane in range(lanes):
            has_others |= columns[lane] >= 0 and not has_every_pair(x + columns[lane])
            is_unbroken &= columns[lane] == columns[0] + lane
        self.add_logs(self.every + 1, self.every, 1, tests != STRICT, lanes, &xz)
        for target in range(self.jobs_at_once):
            cells = self.find_cells(target)
            self.add_logs(cells, cells + TIED_Y_TIED_Z, CELLS, tests != STRICT, lanes, &xyz)
            if adds_logs:
                evaluate_each(
                    self.measure, self.margins + target, &xyz, &xz, lanes,
                    out + columns[0] if is_unbroken else scores,
                )
            if is_unbroken and not has_others:
                out += sweep.column_count
                continue
            for lane in range(lanes):
                if columns[lane] < 0:
                    continue
                if has_others and not (adds_logs and has_every_pair(x + columns[lane])):
                    unfold(cells, lane, table)
                    if x[columns[lane]].kind == UNTIED_PAIRS:
                        drop_ties(table, X)
                    out[columns[lane]] = score_pairs(self.measure, table, 3)
                elif not is_unbroken:
                    out[columns[lane]] = scores[lane]
            out += sweep.column_count

    cdef void clear_counts(self) noexcept nogil:
        cdef Py_ssize_t target
        memset(self.every, 0, 2 * sizeof(Counts))
        for target in range(self.jobs_at_once):
            memset(self.cells + CELLS * target, 0, TIED_Y_TIED_Z * sizeof(Counts))

    cdef void tally(self, const int8_t* tile, int tests, Py_ssize_t number) noexcept nogil:
        """`number` is the tile's place among the totals, or -1 to do without them."""
        cdef Py_ssize_t i, families = self.totals.families
        cdef Counts* totals = self.totals.counts + max(number, 0) * families
        cdef bint knows_totals = number >= 0 and atomic_load(self.totals.is_known + number, ORDERED)
        cdef const Run* run
        cdef Counts counts
        self.clear_counts()
        memset(self.rest, 0, families * sizeof(Counts))
        for i in range(self.run_count):
            run = self.runs + i
            if not (knows_totals and run == self.largest[run.total]):
                self.count_run(tile, run, tests, &counts)
                self.add_run(run, &counts)
                self.add(self.rest + run.total, &counts, False)
        if knows_totals:
            for i in range(families):
                if self.largest[i] != NULL:
                    self.derive_run(tile, self.largest[i], tests, totals + i, &counts)
                    self.add_run(self.largest[i], &counts)
        elif number >= 0:  # Threads that race here differ only in what is never used.
            memcpy(totals, self.rest, families * sizeof(Counts))
            atomic_store(self.totals.is_known + number, 1, ORDERED)

    cdef void count_run(self, const int8_t* tile, const Run* run, int tests, Counts* counts) noexcept nogil:
        self.kernels.tally_row_pairs(
            tile, self.tiles.width, self.items + run.first_item, run.item_count, tests, run.pairs,
            counts.pairs[0],
        )

    cdef void derive_run(
        self, const int8_t* tile, const Run* run, int tests, const Counts* totals, Counts* counts
    ) noexcept nogil:
        cdef Py_ssize_t lane
        if run.total != ORDERED_BY_Z:
            self.subtract(counts, totals, self.rest + run.total, False)
            return
        if tests != WITH_TIES:
            self.count_run(tile, run, tests, counts)
            return
        self.count_run(tile, run, STRICT, counts)
        for lane in range(TILE_LANES):
            counts.pairs[TIED][lane] = totals.pairs[TIED][lane] - self.rest.pairs[TIED][lane]
            counts.pairs[LESS][lane] -= counts.pairs[TIED][lane]

    cdef inline void add(self, Counts* total, const Counts* counts, bint is_reversed) noexcept nogil:
        self.kernels.add_lanes(total.pairs[0], total.pairs[0], counts.pairs[0], False, is_reversed)

    cdef inline void subtract(
        self, Counts* out, const Counts* total, const Counts* counts, bint is_reversed
    ) noexcept nogil:
        self.kernels.add_lanes(out.pairs[0], total.pairs[0], counts.pairs[0], True, is_reversed)

    cdef void add_run(self, const Run* run, const Counts* counts) noexcept nogil:
        self.add(self.every + (run.z_state != TIED), counts, run.z_state == LESS)
        if run.upper >= 0:
            self.add(self.cells + CELLS * run.upper + run.z_state, counts, False)
        if run.lower >= 0:
            self.add(self.cells + CELLS * run.lower + 2 - run.z_state, counts, True)

    cdef const Counts* find_cells(self, Py_ssize_t target) noexcept nogil:
        """The pairs that a target ties are what the others leave."""
        cdef Counts* cells = self.cells + CELLS * target
        self.subtract(cells + TIED_Y_TIED_Z, self.every, cells + TIED, False)
        self.subtract(cells + TIED_Y_GREATER_Z, self.every + 1, cells + GREATER, False)
        self.subtract(cells + TIED_Y_GREATER_Z, cells + TIED_Y_GREATER_Z, cells + LESS, True)
        return cells

    cdef void add_logs(
        self, const Counts* cells, const Counts* centre, int count, bint has_ties, Py_ssize_t lanes,
        LaneSums* sums,
    ) noexcept nogil:
        """Sums count * log(count) over the ordered pairs. The centre cell is its own mirror image."""
        cdef const int32_t* terms[3 * CELLS]
        cdef int32_t untied[TILE_LANES]
        cdef Py_ssize_t lane
        cdef int cell, state, term_count = 1
        for lane in range(TILE_LANES):
            untied[lane] = centre.pairs[LESS][lane] + centre.pairs[GREATER][lane]
        terms[0] = untied
        for cell in range(count):
            for state in range(3):
                if cells + cell != centre and (has_ties or state != TIED):
                    terms[term_count] = cells[cell].pairs[state]
                    term_count += 1
        self.kernels.sum_products(self.logs, terms, term_count, centre.pairs[TIED], lanes, sums)


cdef void unfold(const Counts* cells, Py_ssize_t lane, int64_t* table) noexcept nogil:
    """The table[z][y][x] of ordered pairs in one lane."""
    cdef int cell, state, place
    memset(table, 0, PAIR_CELLS * sizeof(int64_t))
    for cell in range(CELLS):
        place = 9 * cell + 3 * GREATER if cell < TIED_Y_TIED_Z else 9 * (cell - 2) + 3 * TIED
        for state in range(3):
            table[place + state] += cells[cell].pairs[state][lane]
            table[PAIR_CELLS - 1 - place - state] += cells[cell].pairs[state][lane]
