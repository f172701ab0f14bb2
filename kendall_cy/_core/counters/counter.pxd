from libc.stdint cimport int64_t, uint8_t

from ..pool cimport Work
from ..dispatch cimport Kernels
from ..measures cimport Measure, Sums
from ..variables cimport Scratch, Variable, Variables, has_every_pair


cdef enum:  # The role of a fixed variable.
    TARGET
    GIVEN


# Where a score depends on one number, many columns share it.
cdef struct Remembered:
    int64_t key
    double score


# A rectangle of a sweep's jobs and columns; and which of the pairs, if those are shared out too.
cdef struct Task:
    Py_ssize_t first_job
    Py_ssize_t stop_job
    Py_ssize_t start
    Py_ssize_t stop
    Py_ssize_t part
    int worker


# What the parts so far have counted of one job and column.
cdef struct Subtotal:
    Sums sums
    int64_t target_sizes[3]


cdef class Sweep(Work):
    cdef Measure measure
    cdef int depth
    cdef Py_ssize_t job_count
    cdef Py_ssize_t column_count
    cdef const int64_t* ids  # [job][role]
    cdef const Variable** variables  # Likewise.
    cdef const uint8_t* active
    cdef double* out  # [job][column]
    cdef bint is_symmetric
    cdef Py_ssize_t height
    cdef Py_ssize_t width
    cdef Py_ssize_t parts
    cdef Subtotal* subtotals  # [job][column], if there are several parts.
    cdef int64_t subtotals_lock
    cdef void** counters

    cdef void mirror(self, const Task* task) noexcept nogil


cdef class Counter(Scratch):
    cdef list stores
    cdef Variables candidates
    cdef const Kernels* kernels
    cdef int64_t pairs  # Unordered.
    cdef Remembered* recent
    cdef int recent_bits
    cdef int max_depth
    cdef Py_ssize_t jobs_at_once  # Those of all the classes of a target, or 1.

    # The job in hand. fixed[0] is the target or NULL, and the given variables follow.
    cdef Measure measure
    cdef int depth
    cdef int64_t* ids
    cdef const Variable** fixed
    cdef bint is_prepared

    cdef void check(self, Sweep sweep) except *
    cdef void score_task(self, Sweep sweep, const Task* task) noexcept nogil
    cdef void take_job(self, Sweep sweep, Py_ssize_t job) noexcept nogil
    cdef void forget_scores(self) noexcept nogil
    cdef void score_range(
        self, Sweep sweep, Py_ssize_t start, Py_ssize_t stop, double* out
    ) noexcept nogil
    cdef void ensure_prepared(self) noexcept nogil
    cdef void prepare(self) noexcept nogil
    cdef double score(self, Py_ssize_t column) noexcept nogil
    cdef double score_strict(self, int64_t discordant) noexcept nogil
    cdef int tie_dropping(self, const Variable* x) noexcept nogil


cdef inline void rely_on(bint is_true, str what) except *:
    """The engine's rules keep unsuitable work from a counter. This catches a wrong rule."""
    if not is_true:
        raise ValueError(f"This counter needs {what}.")


cdef inline bint is_active(Sweep sweep, Py_ssize_t column) noexcept nogil:
    return sweep.active == NULL or sweep.active[column]


cdef inline Py_ssize_t count_active(Sweep sweep, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t column, count = 0
    for column in range(start, stop):
        count += is_active(sweep, column)
    return count


cdef inline bint has_complete_targets(Sweep sweep) noexcept nogil:
    """Whether each job has a target, and none of those has a missing pair."""
    cdef const Variable* target
    cdef Py_ssize_t job
    for job in range(sweep.job_count):
        target = sweep.variables[job * (sweep.depth + 1)]
        if target == NULL or not has_every_pair(target):
            return False
    return True


cdef inline Py_ssize_t first_column(Sweep sweep, const Task* task, Py_ssize_t job) noexcept nogil:
    return max(task.start, job) if sweep.is_symmetric else task.start
