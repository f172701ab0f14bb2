"""A sweep, cut into tasks; and the loop over jobs, which all counters share."""

from libc.math cimport NAN
from libc.stdint cimport INT64_MIN

from ..dispatch cimport active_kernels
from ..measures cimport X, Y, has_formula, score_two_variables
from ..variables cimport UNTIED_PAIRS


cdef enum:  # The scores that a counter remembers: about one for each column, within the cache.
    FEWEST_RECENT_BITS = 9
    MOST_RECENT_BITS = 14


cdef class Sweep(Work):
    """Asks for out[job, column]. Inactive columns get NaN.

    A job is a target (-1 for none) and then the given columns, numbered through the counters' stores
    in turn. If `is_symmetric`, job i has column i as its target, and half of `out` is copied.
    A task is `height` jobs by `width` columns by one of `parts`. Worker i uses counters[i].
    """

    def __init__(
        self, list counters, Measure measure, const int64_t[:, ::1] jobs, double[:, ::1] out, *,
        const uint8_t[::1] active, bint is_symmetric, Py_ssize_t height, Py_ssize_t width, Py_ssize_t parts,
    ):
        cdef Counter first = counters[0]
        if not has_formula(measure, first.candidates.variables[0].kind):
            raise ValueError(f"There is no formula for measure {measure} on these columns.")
        self.arrays += [counters, jobs, active, out]
        self.measure, self.depth, self.is_symmetric = measure, jobs.shape[1] - 1, is_symmetric
        self.job_count, self.column_count = out.shape[0], out.shape[1]
        rely_on(jobs.shape[0] == self.job_count, "a row of scores for each job")
        rely_on(active is None or active.shape[0] >= self.column_count, "a flag for each column")
        rely_on(min(height, width, parts) > 0, "tasks that are not empty")
        self.ids, self.out = &jobs[0, 0], &out[0, 0]
        self.active = &active[0] if active is not None else NULL
        self.height, self.width, self.parts = height, width, parts
        self.task_count = pieces(self.job_count, height) * pieces(self.column_count, width) * parts
        if parts > 1:
            self.subtotals = <Subtotal*>self.zeros(self.job_count * self.column_count * sizeof(Subtotal))

        cdef Py_ssize_t i, size = self.job_count * (self.depth + 1)
        self.variables = <const Variable**>self.reserve(size * sizeof(Variable*))
        for i in range(size):
            self.variables[i] = find(first.stores, self.ids[i])
            rely_on(self.variables[i] != NULL or i % (self.depth + 1) == TARGET, "given columns that exist")
        first.check(self)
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
    """

    def __init__(self, list stores, int max_depth):
        self.stores = stores
        self.candidates = stores[0]
        self.kernels = active_kernels()
        self.pairs = self.candidates.observations // 2
        self.max_depth, self.jobs_at_once = max_depth, 1
        self.depth = -1
        self.recent_bits = min(MOST_RECENT_BITS, max(FEWEST_RECENT_BITS, self.candidates.count.bit_length()))
        self.recent = <Remembered*>self.reserve(sizeof(Remembered) << self.recent_bits)
        self.ids = <int64_t*>self.reserve((max_depth + 1) * sizeof(int64_t))

    cdef void check(self, Sweep sweep) except *:
        """Refuses a sweep that would overrun a buffer. A counter adds what else it relies on."""
        rely_on(sweep.depth <= self.max_depth, f"at most {self.max_depth} given column(s)")
        rely_on(sweep.column_count <= self.candidates.count, "a candidate for each score")
        rely_on(
            sweep.job_count % self.jobs_at_once == 0 and sweep.height % self.jobs_at_once == 0,
            "the jobs of all the classes together",
        )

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
        for i in range(self.depth + 1):
            is_same = is_same and self.ids[i] == ids[i]
            self.ids[i] = ids[i]
        if not is_same:
            self.is_prepared = False

    cdef void forget_scores(self) noexcept nogil:
        cdef int i
        for i in range(1 << self.recent_bits):
            self.recent[i].key = INT64_MIN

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
            else:
                self.ensure_prepared()
                out[column] = self.score(column)

    cdef double score_strict(self, int64_t discordant) noexcept nogil:
        """The score of two strict variables. Remembering it halves the time of alon's matrix."""
        cdef Remembered* recent = self.recent + (discordant & ((1 << self.recent_bits) - 1))
        if recent.key != discordant:
            recent.key = discordant
            recent.score = score_two_variables(
                self.measure, self.pairs, self.pairs - discordant, discordant, 0, 0
            )
        return recent.score

    cdef int tie_dropping(self, const Variable* x) noexcept nogil:
        """The set of the variables, of three at most, whose tied pairs are missing."""
        cdef int role, variables = X if x.kind == UNTIED_PAIRS else 0
        for role in range(self.depth + 1):
            if self.fixed[role] != NULL and self.fixed[role].kind == UNTIED_PAIRS:
                variables |= Y << role
        return variables

    # Each counter overrides those of the next two that it reaches.

    cdef void prepare(self) noexcept nogil:
        """Does the work that depends on the fixed variables alone."""

    cdef double score(self, Py_ssize_t column) noexcept nogil:
        return NAN
