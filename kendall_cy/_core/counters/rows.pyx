"""The rows counter: any categorical data, in time and memory linear in the rows.

The rows are sorted by the fixed variables, so only the cells that occur are ever held.
"""

from libc.math cimport NAN
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from .counter cimport TARGET, Counter, Sweep, count_active, is_active, rely_on
from ..pool cimport Work
from ..dispatch cimport COUNT_STRIDE, TILE_LANES, TILE_LEVELS, LaneSums, transpose_bytes
from ..logarithm cimport Logarithms, times_logarithm, wide
from ..measures cimport (
    Cells, Sums, add_margins, evaluate, evaluate_each, logarithms, needs_purity, purity, score_lane,
)
from ..transform cimport write_states
from ..variables cimport PLAIN, UNTIED_PAIRS, Variable, Variables, gather, sort_by_code, widen


cdef enum:
    MAX_TILE_TABLE = 4096  # Cells times levels.
    MIN_TILE_COLUMNS = 6  # With fewer in use, a column at a time is faster.


cdef enum:  # What begins at a sorted row.
    NEW_CELL = 1
    NEW_STRATUM = 2


TILE_COLUMNS, MAX_TILE_LEVELS, FEWEST_TILE_COLUMNS = TILE_LANES, TILE_LEVELS, MIN_TILE_COLUMNS
TILE_TABLE_BYTES = MAX_TILE_TABLE * COUNT_STRIDE * sizeof(int32_t)


cdef class LevelTiles(Work):
    """The store's codes again, with the same row of 64 columns side by side."""

    cdef Variables store
    cdef int8_t* codes
    cdef int32_t* levels  # The most in each tile, or 0 where its columns do not suit one.

    def __init__(self, Variables store):
        self.store = store
        self.task_count = (store.count + TILE_LANES - 1) // TILE_LANES
        self.codes = <int8_t*>self.reserve(self.task_count * store.observations * TILE_LANES)
        self.levels = <int32_t*>self.reserve(self.task_count * sizeof(int32_t))

    cdef void do(self, int worker, Py_ssize_t tile) noexcept nogil:
        cdef const int8_t* columns[TILE_LANES]
        cdef const Variable* variable
        cdef Py_ssize_t lane, rows = self.store.observations
        self.levels[tile] = 0
        for lane in range(TILE_LANES):
            variable = self.store.variables + min(tile * TILE_LANES + lane, self.store.count - 1)
            if variable.kind != PLAIN or variable.width > 1 or variable.levels > TILE_LEVELS:
                self.levels[tile] = 0
                return
            columns[lane] = <const int8_t*>variable.codes
            self.levels[tile] = max(self.levels[tile], variable.levels)
        transpose_bytes(columns, TILE_LANES, rows, self.codes + tile * rows * TILE_LANES, TILE_LANES)


cdef class RowsCounter(Counter):
    cdef LevelTiles tiles
    cdef const Logarithms* logs
    cdef Cells cells
    cdef int32_t* rows  # Complete in the fixed variables, and sorted by them.
    cdef Py_ssize_t row_count
    cdef bint is_in_order  # If so, rows is just 0, 1, 2, ...
    cdef int32_t* cell_ends
    cdef int64_t* own_sizes
    cdef int32_t* spare_rows
    cdef int32_t* codes
    cdef uint8_t* starts
    cdef int32_t* ends

    # By level, with a place at -1 for missing values, and all zero between uses.
    cdef int32_t* in_cell
    cdef int32_t* in_stratum
    cdef double* squares

    cdef int32_t* lane_counts
    cdef Variable written  # The pairs of one lazy column, when it meets written-out ones.
    cdef int32_t* ranks

    def __init__(
        self, stores, max_depth, Py_ssize_t max_levels, Py_ssize_t max_cells, LevelTiles tiles
    ):
        super().__init__(stores, max_depth)
        cdef Py_ssize_t n = self.candidates.observations
        for store in stores:
            rely_on(store.most_levels <= max_levels or n != self.candidates.rows.count, "room for each level")
        self.tiles = tiles
        self.logs = logarithms()
        self.rows = <int32_t*>self.reserve(n * sizeof(int32_t))
        self.spare_rows = <int32_t*>self.reserve(n * sizeof(int32_t))
        self.codes = <int32_t*>self.reserve(n * sizeof(int32_t))
        self.starts = <uint8_t*>self.reserve(n)
        self.cell_ends = <int32_t*>self.reserve(max_cells * sizeof(int32_t))
        self.own_sizes = <int64_t*>self.reserve(max_cells * sizeof(int64_t))
        self.cells.stratum_ends = <int32_t*>self.reserve(max_cells * sizeof(int32_t))
        self.cells.targets = <int32_t*>self.reserve(max_cells * sizeof(int32_t))
        self.cells.sizes = <int64_t*>self.reserve(max_cells * sizeof(int64_t))
        self.cells.target_sizes = <int64_t*>self.zeros(max_levels * sizeof(int64_t))
        self.ends = <int32_t*>self.zeros((max_levels + 1) * sizeof(int32_t)) + 1
        self.in_cell = <int32_t*>self.zeros((max_levels + 1) * sizeof(int32_t)) + 1
        self.in_stratum = <int32_t*>self.zeros((max_levels + 1) * sizeof(int32_t)) + 1
        self.squares = <double*>self.zeros((max_levels + 1) * sizeof(double)) + 1
        self.written.codes, self.written.width, self.written.levels = self.reserve(n), 1, 3
        self.ranks = self.spare_rows  # Never in use at the same time.
        if tiles is not None:
            self.lane_counts = self.integers(min(MAX_TILE_TABLE, max_cells * max_levels) * COUNT_STRIDE)
        if self.candidates.rows.count > n:
            self.ranks = <int32_t*>self.reserve(self.candidates.rows.count * sizeof(int32_t))

    cdef const Variable* load(self, const Variable* variable) noexcept nogil:
        """Puts the variable's states in self.codes, in the order of self.rows."""
        if variable.kind != PLAIN:
            widen(variable, &self.candidates.rows, self.ranks)
            write_states(
                self.ranks, self.candidates.rows.bounds, self.candidates.rows.batch_count,
                variable.kind == UNTIED_PAIRS, <int8_t*>self.written.codes,
            )
            self.written.has_missing = variable.has_missing or variable.kind == UNTIED_PAIRS
            variable = &self.written
        gather(variable, NULL if self.is_in_order else self.rows, self.row_count, self.codes)
        return variable

    cdef void prepare(self) noexcept nogil:
        cdef Py_ssize_t i, levels
        self.row_count, self.is_in_order = self.candidates.observations, True
        for i in range(self.row_count):
            self.rows[i] = <int32_t>i
        self.cells.target_levels = 1
        for i in range(self.fixed[TARGET] == NULL, self.depth + 1):
            levels = self.load(self.fixed[i]).levels
            if i == TARGET:
                self.cells.target_levels = levels
            self.row_count = sort_by_code(
                self.codes, levels, self.rows, self.row_count, self.spare_rows, self.ends
            )
            memcpy(self.rows, self.spare_rows, self.row_count * sizeof(int32_t))
            self.is_in_order = False
        self.find_cells()
        memset(&self.cells.margins, 0, sizeof(Sums))
        add_margins(&self.cells.margins, self.measure, &self.cells, self.cells.sizes)

    cdef void mark_changes(self, uint8_t mark) noexcept nogil:
        cdef Py_ssize_t i
        cdef const int32_t* codes = self.codes
        cdef uint8_t* starts = self.starts
        for i in range(1, self.row_count):
            starts[i] |= mark if codes[i] != codes[i - 1] else 0

    cdef void find_cells(self) noexcept nogil:
        cdef Cells* cells = &self.cells
        cdef Py_ssize_t i, start = 0
        memset(self.starts, 0, self.row_count)
        for i in range(1, self.depth + 1):
            self.load(self.fixed[i])
            self.mark_changes(NEW_STRATUM)
        if self.fixed[TARGET] != NULL:
            self.load(self.fixed[TARGET])
            self.mark_changes(NEW_CELL)
        cells.count = cells.strata = 0
        for i in range(1, self.row_count + 1):
            if i < self.row_count and not self.starts[i]:
                continue
            self.cell_ends[cells.count] = <int32_t>i
            cells.sizes[cells.count] = i - start
            cells.targets[cells.count] = self.codes[start] if self.fixed[TARGET] != NULL else 0
            cells.count += 1
            start = i
            if i == self.row_count or self.starts[i] & NEW_STRATUM:
                cells.stratum_ends[cells.strata] = <int32_t>cells.count
                cells.strata += 1

    cdef void score_range(
        self, Sweep sweep, Py_ssize_t start, Py_ssize_t stop, double* out
    ) noexcept nogil:
        cdef Py_ssize_t end, column, levels, wanted
        cdef double scores[TILE_LANES]
        cdef bint is_tallied, is_scored
        self.ensure_prepared()
        while start < stop:
            end = min(stop, (start // TILE_LANES + 1) * TILE_LANES)
            levels = self.tiles.levels[start // TILE_LANES] if self.tiles is not None else 0
            wanted = count_active(sweep, start, end)
            is_tallied = (
                wanted >= MIN_TILE_COLUMNS
                and 0 < self.cells.count * levels <= min(MAX_TILE_TABLE, 2 * self.row_count)
            )
            is_scored = is_tallied and not needs_purity(self.measure) and 4 * wanted > end - start
            if is_tallied:
                self.tally_tile(start // TILE_LANES, levels)
            if is_scored:
                self.score_tile(levels, (end - 1) % TILE_LANES + 1, scores)
            for column in range(start, end):
                if not is_active(sweep, column):
                    out[column] = NAN
                elif is_scored and not self.candidates.variables[column].has_missing:
                    out[column] = scores[column % TILE_LANES]
                else:
                    out[column] = self.score_tallied(column, levels) if is_tallied else self.score(column)
            start = end

    cdef void tally_tile(self, Py_ssize_t tile, Py_ssize_t levels) noexcept nogil:
        cdef const int8_t* codes = self.tiles.codes + tile * self.candidates.observations * TILE_LANES
        cdef Py_ssize_t cell
        for cell in range(self.cells.count):
            self.kernels.tally_levels(
                codes, self.rows + self.cell_ends[cell] - self.cells.sizes[cell],
                self.cells.sizes[cell], <int>levels, self.lane_counts + cell * levels * COUNT_STRIDE,
            )

    cdef void score_tile(self, Py_ssize_t levels, Py_ssize_t lanes, double* scores) noexcept nogil:
        """Right for the columns without missing values, which share the margins."""
        cdef LaneSums xyz, xz
        self.kernels.sum_tables(
            self.logs, self.lane_counts, self.cells.stratum_ends, self.cells.strata, levels, lanes, &xyz, &xz
        )
        evaluate_each(self.measure, &self.cells.margins, &xyz, &xz, lanes, scores)

    cdef double score_tallied(self, Py_ssize_t column, Py_ssize_t levels) noexcept nogil:
        return score_lane(
            self.measure, &self.cells, self.lane_counts + column % TILE_LANES, levels,
            self.own_sizes if self.candidates.variables[column].has_missing else NULL,
        )

    cdef double score(self, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.load(self.candidates.variables + column)
        cdef Sums sums
        cdef Py_ssize_t stratum, cell = 0, first, row = 0
        memset(&sums, 0, sizeof(Sums))
        if not x.has_missing:
            sums = self.cells.margins
        for stratum in range(self.cells.strata):
            first = row
            while cell < self.cells.stratum_ends[stratum]:
                self.own_sizes[cell] = self.add_cell(
                    &sums, self.codes + row, self.cells.sizes[cell], x.levels
                )
                row = self.cell_ends[cell]
                cell += 1
            self.close_stratum(&sums, self.codes + first, row - first, x.levels)
        if x.has_missing:
            add_margins(&sums, self.measure, &self.cells, self.own_sizes)
        return evaluate(self.measure, &sums)

    # The next two read their counts back by level or by row, whichever is shorter. Zeroing a
    # count as it is read makes its later rows add nothing.

    cdef inline int64_t add_cell(
        self, Sums* sums, const int32_t* codes, Py_ssize_t n, Py_ssize_t levels
    ) noexcept nogil:
        """Returns how many of the cell's rows are present."""
        cdef int32_t* counts = self.in_cell
        cdef Py_ssize_t i, level
        cdef int32_t count
        cdef wide total = 0
        for i in range(n):
            counts[codes[i]] += 1
        cdef int64_t present = n - (counts - 1)[0]
        (counts - 1)[0] = 0
        for i in range(min(n, levels)):
            level = i if levels <= n else codes[i]
            count = counts[level]
            counts[level] = 0
            self.in_stratum[level] += count
            total += times_logarithm(self.logs, count)
            if needs_purity(self.measure):
                self.squares[level] += <double>count * count
        sums.xyz += total
        return present

    cdef inline void close_stratum(
        self, Sums* sums, const int32_t* codes, Py_ssize_t n, Py_ssize_t levels
    ) noexcept nogil:
        cdef Py_ssize_t i, level
        cdef wide total = 0
        for i in range(min(n, levels)):
            level = i if levels <= n else codes[i]
            total += times_logarithm(self.logs, self.in_stratum[level])
            if needs_purity(self.measure):
                sums.xz_purity += purity(self.squares[level], self.in_stratum[level])
                self.squares[level] = 0
            self.in_stratum[level] = 0
        sums.xz += total
