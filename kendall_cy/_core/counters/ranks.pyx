"""The ranks counter: up to three Kendall variables in O(n log n), a column at a time."""

from libc.math cimport NAN
from libc.stdint cimport INT64_MIN

from .counter cimport GIVEN, TARGET, is_active, rely_on
from ..measures cimport PAIR_CELLS, drop_ties, score_pairs
from ..variables cimport CENSORED_PAIRS, BatchedRows, as_dense

UNKNOWN = INT64_MIN


cdef class RanksCounter(Counter):
    """With `classes`, the class of each row, it takes the jobs of all their indicators at once."""

    def __init__(
        self, stores, max_depth, Tabulator tabulator, const int32_t[::1] classes, Py_ssize_t class_count,
        int64_t[::1] concordances=None,
    ):
        super().__init__(stores, max_depth)
        rely_on(max_depth <= 1, "at most one given column")
        rely_on(tabulator.capacity >= self.candidates.rows.count, "a tabulator with room for every row")
        rely_on(concordances is None or len(concordances) == self.candidates.count, "one for each column")
        self.arrays += [classes, concordances]
        self.concordances = &concordances[0] if concordances is not None else NULL
        tabulator.keeps_target = concordances is not None
        self.tabulator, self.jobs_at_once = tabulator, max(1, class_count)
        self.classes = &classes[0] if classes is not None else NULL
        self.tables = <int64_t*>self.reserve(self.jobs_at_once * PAIR_CELLS * sizeof(int64_t))
        for i in range(3):
            self.dense_codes[i] = self.integers(self.candidates.rows.count)

    cdef void check(self, Sweep sweep) except *:
        Counter.check(self, sweep)
        cdef const Variable* target = sweep.variables[0]
        if target != NULL and target.kind == CENSORED_PAIRS:
            rely_on(sweep.depth == 0, "no given column beside censored times")

    cdef void prepare(self) noexcept nogil:
        cdef const BatchedRows* rows = &self.candidates.rows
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
        self.tabulator.known = self.concordances + column if self.concordances else NULL
        self.tabulator.tabulate(&x, self.tables)
