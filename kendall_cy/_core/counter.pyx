"""A sweep, cut into tasks; and what all counters share: the loop over jobs, and strict pairs."""

from libc.math cimport NAN
from libc.stdint cimport INT64_MIN

from .dispatch cimport active_kernels
from .measures cimport X, Y, has_formula, score_strict_pairs
from .variables cimport UNTIED_PAIRS, items_of

UNKNOWN = INT64_MIN


cdef class Sweep(Work):
    """Asks for out[job, column]. Inactive columns get NaN.

    A job is a target (-1 for none) and then the given columns, numbered through the counters' stores
    in turn. If `is_symmetric`, job i has column i as its target, and half of `out` is copied.
    A task is `height` jobs by `width` columns by one of `parts`. Worker i uses counters[i].
    """

    def __init__(
        self, list counters, Measure measure, jobs, active, out, bint is_symmetric, Py_ssize_t height,
        Py_ssize_t width, Py_ssize_t parts,
    ):
        cdef Counter first = counters[0]
        if not has_formula(measure, first.candidates.variables[0].kind):
            raise ValueError(f"There is no formula for measure {measure} on these columns.")
        self.arrays += [counters, jobs, active, out]
        self.measure, self.depth, self.is_symmetric = measure, jobs.shape[1] - 1, is_symmetric
        self.job_count, self.column_count = out.shape
        self.ids, self.out = <int64_t*>items_of(jobs, 8), <double*>items_of(out, 8)
        self.active = <uint8_t*>items_of(active, 1) if active is not None else NULL
        self.height, self.width, self.parts = height, width, parts
        self.task_count = pieces(self.job_count, height) * pieces(self.column_count, width) * parts
        if parts > 1:
            self.subtotals = <Subtotal*>self.zeros(self.job_count * self.column_count * sizeof(Subtotal))

        cdef Py_ssize_t i, size = self.job_count * (self.depth + 1)
        self.variables = <const Variable**>self.reserve(size * sizeof(Variable*))
        for i in range(size):
            self.variables[i] = find(first.stores, self.ids[i])
        self.counters = <void**>self.reserve(len(counters) * sizeof(void*))
        for i in range(len(counters)):
            self.counters[i] = <void*>counters[i]

    cdef void do(self, int worker, Py_ssize_t number) noexcept nogil:
        cdef Py_ssize_t across = pieces(self.column_count, self.width), rectangle = number // self.parts
        cdef Py_ssize_t job = rectangle // across * self.height, column = rectangle % across * self.width
        cdef Task task = Task(
            job, min(job + self.height, self.job_count), column,
            min(column + self.width, self.column_count), number % self.parts, worker,
        )
        if self.is_symmetric and task.stop <= task.first_job:
            return
        (<Counter>self.counters[worker]).score_task(self, &task)
        if self.is_symmetric:
            self.mirror(&task)

    cdef void mirror(self, const Task* task) noexcept nogil:
        cdef Py_ssize_t job, column, size = self.column_count
        cdef double* out = self.out
        for column in range(task.start, task.stop):
            for job in range(task.first_job, min(task.stop_job, column)):
                out[column * size + job] = out[job * size + column]


cdef inline Py_ssize_t pieces(Py_ssize_t count, Py_ssize_t size) noexcept nogil:
    return (count + size - 1) // size


cdef const Variable* find(list stores, int64_t column) noexcept:
    cdef Variables store
    for store in stores:
        if 0 <= column < store.count:
            return store.variables + column
        column -= store.count
    return NULL


cdef class Counter(Scratch):
    """Scores candidate columns against fixed ones. It holds scratch space: one thread each.

    The first of `stores` holds the candidates.
    Row i of `concordances` remembers each column's concordance with the i-th column after those.
    """

    def __init__(self, list stores, int max_depth, int64_t[:, ::1] concordances):
        self.stores = stores
        self.candidates = stores[0]
        self.kernels = active_kernels()
        self.concordances = concordances
        self.pairs = self.candidates.observations // 2
        self.max_depth, self.jobs_at_once = max_depth, 1
        self.depth = -1
        self.recent_bits = min(14, max(9, self.candidates.count.bit_length() + 1))
        self.recent = <Remembered*>self.reserve(sizeof(Remembered) << self.recent_bits)
        self.ids = <int64_t*>self.reserve((max_depth + 1) * sizeof(int64_t))

    cdef void score_task(self, Sweep sweep, const Task* task) noexcept nogil:
        cdef Py_ssize_t first, job = task.first_job
        while job < task.stop_job:
            first = first_column(sweep, task, job)
            if first < task.stop:
                self.take_job(sweep, job)
                self.score_range(sweep, first, task.stop, sweep.out + job * sweep.column_count)
            job += self.jobs_at_once

    cdef void take_job(self, Sweep sweep, Py_ssize_t job) noexcept nogil:
        cdef const int64_t* ids = sweep.ids + job * (sweep.depth + 1)
        cdef bint is_same = sweep.measure == self.measure and sweep.depth == self.depth
        cdef int i
        if sweep.measure != self.measure or self.depth < 0:
            self.forget_scores()
        self.measure, self.depth = sweep.measure, sweep.depth
        self.fixed = sweep.variables + job * (sweep.depth + 1)
        self.is_strict = self.depth <= 1
        for i in range(self.depth + 1):
            is_same = is_same and self.ids[i] == ids[i]
            self.ids[i] = ids[i]
            self.is_strict = self.is_strict and self.fixed[i] != NULL and self.fixed[i].is_strict
        if not is_same:
            self.forget_job()

    cdef void forget_scores(self) noexcept nogil:
        cdef int i
        for i in range(1 << self.recent_bits):
            self.recent[i].key = INT64_MIN

    cdef void forget_job(self) noexcept nogil:
        self.is_prepared = False
        self.fixed_concordance = INT64_MIN

    cdef void ensure_prepared(self) noexcept nogil:
        if not self.is_prepared:
            self.prepare()
            self.is_prepared = True

    cdef void score_range(
        self, Sweep sweep, Py_ssize_t start, Py_ssize_t stop, double* out
    ) noexcept nogil:
        cdef Py_ssize_t column
        for column in range(start, stop):
            if not is_active(sweep, column):
                out[column] = NAN
            elif self.is_strict and self.candidates.variables[column].is_strict:
                out[column] = self.score_strict(column)
            else:
                self.ensure_prepared()
                out[column] = self.score(column)

    cdef double score_strict(self, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.candidates.variables + column
        cdef int64_t xy = self.concordance(x, column, TARGET)
        if self.depth == 0:
            return self.score_concordance(xy)
        cdef int64_t xz = self.concordance(x, column, GIVEN)
        return score_strict_pairs(self.measure, 3, self.pairs, xy, xz, self.concordance_of_fixed())

    cdef int64_t concordance_of_fixed(self) noexcept nogil:
        if self.fixed_concordance == INT64_MIN:
            self.fixed_concordance = self.concordance(self.fixed[GIVEN], self.ids[GIVEN], TARGET)
        return self.fixed_concordance

    cdef double score_concordance(self, int64_t concordance) noexcept nogil:
        """The score of two strict variables."""
        cdef int64_t halved = concordance >> 1  # All concordances have the same parity.
        cdef Remembered* recent = self.recent + (halved & ((1 << self.recent_bits) - 1))
        if recent.key != concordance:
            recent.key = concordance
            recent.score = score_strict_pairs(self.measure, 2, self.pairs, concordance, 0, 0)
        return recent.score

    cdef int64_t* remembered(self, int64_t column, int role) noexcept nogil:
        """Where the column's concordance with a fixed variable is kept, or NULL."""
        cdef int64_t row = self.ids[role] - self.candidates.count
        return &self.concordances[row, column] if 0 <= row < self.concordances.shape[0] else NULL

    cdef int64_t concordance(self, const Variable* x, int64_t column, int role) noexcept nogil:
        cdef int64_t* memory = self.remembered(column, role)
        if memory == NULL:
            return self.count_concordance(x, role)
        if memory[0] == INT64_MIN:  # Threads that race here store the same value.
            memory[0] = self.count_concordance(x, role)
        return memory[0]

    cdef int tie_dropping(self, const Variable* x) noexcept nogil:
        """The set of the variables, of three at most, whose tied pairs are missing."""
        cdef int role, variables = X * (x != NULL and x.kind == UNTIED_PAIRS)
        for role in range(self.depth + 1):
            if self.fixed[role] != NULL and self.fixed[role].kind == UNTIED_PAIRS:
                variables |= Y << role
        return variables

    # Each counter overrides those of the next three that it reaches.

    cdef void prepare(self) noexcept nogil:
        """Does the work that depends on the fixed variables alone."""

    cdef double score(self, Py_ssize_t column) noexcept nogil:
        return NAN

    cdef int64_t count_concordance(self, const Variable* x, int role) noexcept nogil:
        """Concordant minus discordant pairs of x and a fixed variable, both strict."""
        return 0
