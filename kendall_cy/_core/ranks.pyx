"""The ranks counter: up to three Kendall variables in O(n log n), a column at a time."""

from libc.math cimport NAN
from libc.stdint cimport INT64_MIN

from .counter cimport GIVEN, TARGET, count_active, is_active
from .dispatch cimport TILE_LANES
from .measures cimport PAIR_CELLS, drop_ties, score_pairs, score_strict_lanes
from .tabulators cimport OrdinalTabulator
from .tiles cimport RankTiles
from .variables cimport Rows, as_dense


cdef enum:
    FEWEST_SHARE = 8  # With fewer than one lane in so many wanted, a column at a time is quicker.


cdef class RanksCounter(Counter):
    """With `classes`, the class of each row, it takes the jobs of all their indicators at once."""

    def __init__(
        self, stores, max_depth, concordances, Tabulator tabulator, const int32_t[::1] classes,
        Py_ssize_t class_count,
    ):
        super().__init__(stores, max_depth, concordances)
        self.arrays.append(classes)
        self.tabulator, self.jobs_at_once = tabulator, max(1, class_count)
        self.classes = &classes[0] if classes is not None else NULL
        self.tables = <int64_t*>self.reserve(self.jobs_at_once * PAIR_CELLS * sizeof(int64_t))
        for i in range(3):
            self.dense_codes[i] = self.integers(self.candidates.rows.count)

    cdef void prepare(self) noexcept nogil:
        cdef const Rows* rows = &self.candidates.rows
        self.y = as_dense(self.fixed[TARGET], rows, self.dense_codes[TARGET])
        self.z = as_dense(self.fixed[GIVEN] if self.depth else NULL, rows, self.dense_codes[GIVEN])
        if self.classes != NULL:
            self.y.codes, self.y.width, self.y.levels = self.classes, 4, <int32_t>self.jobs_at_once
        self.tabulator.fix(rows, &self.y, &self.z, self.depth)

    cdef void score_range(
        self, Sweep sweep, Py_ssize_t start, Py_ssize_t stop, double* out
    ) noexcept nogil:
        cdef Py_ssize_t column, target
        cdef const Variable* x
        for column in range(start, stop):
            x = self.candidates.variables + column
            if not is_active(sweep, column):
                for target in range(self.jobs_at_once):
                    out[target * sweep.column_count + column] = NAN
                continue
            self.ensure_prepared()
            if self.is_strict and x.is_strict and self.classes == NULL:
                out[column] = self.score_strict(column)
                continue
            self.tabulate(column)
            for target in range(self.jobs_at_once):
                drop_ties(self.tables + target * PAIR_CELLS, self.tie_dropping(x))
                out[target * sweep.column_count + column] = score_pairs(
                    self.measure, self.tables + target * PAIR_CELLS, 3
                )

    cdef void tabulate(self, Py_ssize_t column) noexcept nogil:
        cdef Variable x = as_dense(
            self.candidates.variables + column, &self.candidates.rows, self.dense_codes[2]
        )
        cdef int64_t* known[2]
        known[TARGET] = self.remembered(column, TARGET)
        known[GIVEN] = self.remembered(column, GIVEN) if self.depth else NULL
        self.tabulator.tabulate(&x, known, self.tables)

    cdef int64_t count_concordance(self, const Variable* x, int role) noexcept nogil:
        cdef Variable dense = as_dense(x, &self.candidates.rows, self.dense_codes[2])
        return self.pairs - 2 * (<OrdinalTabulator>self.tabulator).inversions(&dense, role)


cdef class TiledRanksCounter(RanksCounter):
    """For one batch of rows. Counts the inversions of strict columns a whole tile at a time."""

    cdef RankTiles tiles

    def __init__(self, stores, max_depth, concordances, OrdinalTabulator tabulator, RankTiles tiles):
        super().__init__(stores, max_depth, concordances, tabulator, None, 0)
        self.tiles = tiles

    cdef void score_range(
        self, Sweep sweep, Py_ssize_t start, Py_ssize_t stop, double* out
    ) noexcept nogil:
        cdef const Variable* x = self.candidates.variables
        cdef Py_ssize_t first, end, column, lanes = self.tiles.lanes
        cdef double scores[TILE_LANES]
        while start < stop:
            first = start // lanes * lanes
            end = min(stop, first + lanes)
            if not self.is_strict or count_active(sweep, start, end) * FEWEST_SHARE < lanes:
                RanksCounter.score_range(self, sweep, start, end, out)
            else:
                self.score_tile(first, min(lanes, self.candidates.count - first), scores)
                for column in range(start, end):
                    if is_active(sweep, column) and x[column].is_strict:
                        out[column] = scores[column - first]
                    else:
                        RanksCounter.score_range(self, sweep, column, column + 1, out)
            start = end

    cdef void score_tile(self, Py_ssize_t first, Py_ssize_t count, double* scores) noexcept nogil:
        cdef int32_t[TILE_LANES] xy, xz
        cdef int32_t pairs = <int32_t>self.pairs, yz = 0
        cdef Py_ssize_t lane
        self.ensure_prepared()
        self.find_concordances(first, count, TARGET, xy)
        if self.depth:
            self.find_concordances(first, count, GIVEN, xz)
            yz = <int32_t>self.concordance_of_fixed()
        for lane in range(count if self.candidates.strict_count < self.candidates.count else 0):
            if not self.candidates.variables[first + lane].is_strict:
                xy[lane], xz[lane] = pairs, yz  # Its score is not used, but its table must be a real one.
        score_strict_lanes(self.measure, pairs, xy, &xz[0] if self.depth else NULL, yz, count, scores)

    cdef void find_concordances(
        self, Py_ssize_t first, Py_ssize_t count, int role, int32_t* concordances
    ) noexcept nogil:
        """Of the tile that begins at this column. Those of columns that are not strict mean nothing."""
        cdef const Variable* x = self.candidates.variables + first
        cdef int64_t* memory = self.remembered(first, role)
        cdef Py_ssize_t lane
        cdef bint is_known = memory != NULL
        for lane in range(count * is_known):
            if memory[lane] == INT64_MIN and x[lane].is_strict:
                is_known = False
            concordances[lane] = <int32_t>memory[lane]
        if is_known:
            return
        self.kernels.count_lane_inversions(
            self.tiles.ranks + first // self.tiles.lanes * self.tiles.tile_bytes, self.tiles.width,
            (<OrdinalTabulator>self.tabulator).strict_order(role), self.candidates.rows.count, concordances,
        )
        cdef int32_t pairs = <int32_t>self.pairs
        for lane in range(count):
            concordances[lane] = pairs - 2 * concordances[lane]
        for lane in range(count * (memory != NULL)):
            if x[lane].is_strict:
                memory[lane] = concordances[lane]
