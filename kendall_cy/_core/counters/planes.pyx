"""Bit planes: one bit per row, or per unordered pair, for each state of a column but one.

A batch of n rows is compared with itself rotated by 1, 2, ... n/2 places. Each rotation fills a
run of whole bytes, so no bit is ever shifted. For an even n, the last rotation is half as long.
The plane "less" of a batch of four rows, from the lowest bit:

    | 0<1  1<2  2<3  3<0  -  -  -  - | 0<2  1<3  -  -  -  -  -  - | the next batch ...
"""

from libc.stdint cimport INT32_MAX, int8_t, int16_t, int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from ..pool cimport Work
from ..dispatch cimport (
    GREATER, LESS, PACK_SLACK, PLANE_WORDS, TIED, Kernels, active_kernels,
)
from ..variables cimport CENSORED_PAIRS, PAIRS, PLAIN, Variable, Variables, widen

# Codes within a batch are compared as 16-bit numbers, with room for the two stand-ins below.
MAX_BATCH_ROWS = 8000

cdef enum:
    NEVER_LESS = 16000
    NEVER_GREATER = -16000
    BITS_PER_TASK = 1 << 19


cdef inline Py_ssize_t run_bytes(Py_ssize_t n) noexcept nogil:
    return (n + 7) // 8


def plane_bytes(Variables store):
    """Those of one plane of one column."""
    return plane_words(store) * sizeof(uint64_t)


cdef Py_ssize_t plane_words(Variables store) noexcept:
    cdef Py_ssize_t batch, n, size = run_bytes(store.observations)
    if store.variables[0].kind != PLAIN:
        size = PACK_SLACK // 8
        for batch in range(store.rows.batch_count):
            n = store.rows.bounds[batch + 1] - store.rows.bounds[batch]
            size += n // 2 * run_bytes(n)
    return (size + 8 * PLANE_WORDS - 1) // (8 * PLANE_WORDS) * PLANE_WORDS


cdef void choose_planes(Variable* variable) noexcept:
    """A Kendall column's planes mark "less", "greater" and "tied", as far as it needs them."""
    if variable.kind == PLAIN:
        variable.plane_count = variable.levels - (not variable.has_missing)
        variable.rest_state = -1 if variable.has_missing else variable.levels - 1
    elif variable.is_strict:
        variable.plane_count, variable.rest_state = 1, GREATER
    elif variable.kind == PAIRS and variable.has_ties:
        variable.plane_count = 2 + variable.has_missing
        variable.rest_state = -1 if variable.has_missing else TIED
    else:
        variable.plane_count, variable.rest_state = 2, -1


cdef class Planes(Work):
    """Holds the planes of a store, whose columns point into it."""

    cdef Variables store
    cdef Py_ssize_t words
    cdef Py_ssize_t task_columns
    cdef const Kernels* kernels
    cdef int32_t** scratch  # By worker.

    def __init__(self, Variables store, int workers):
        if store.variables[0].kind != PLAIN:
            for batch in range(store.rows.batch_count):
                if store.rows.bounds[batch + 1] - store.rows.bounds[batch] > MAX_BATCH_ROWS:
                    raise ValueError(f"Planes need batches of at most {MAX_BATCH_ROWS} rows.")
        self.task_columns = max(1, BITS_PER_TASK // max(1, store.observations))
        self.task_count = (store.count + self.task_columns - 1) // self.task_columns
        self.scratch = <int32_t**>self.reserve(workers * sizeof(void*))
        for worker in range(workers):
            self.scratch[worker] = <int32_t*>self.zeros(3 * (store.rows.count + PACK_SLACK) * sizeof(int32_t))
        self.store = store
        self.words = plane_words(store)
        self.kernels = active_kernels()
        cdef Py_ssize_t column, total = 0
        for column in range(store.count):
            choose_planes(store.variables + column)
            total += store.variables[column].plane_count
        cdef uint64_t* place = <uint64_t*>self.reserve((total + 1) * self.words * sizeof(uint64_t))
        store.plane_words, store.everything = self.words, place
        self.mark_everything(place)
        place += self.words
        for column in range(store.count):
            store.variables[column].planes = place
            place += store.variables[column].plane_count * self.words

    cdef void mark_everything(self, uint64_t* plane) noexcept:
        cdef uint8_t* runs = <uint8_t*>plane
        cdef Py_ssize_t batch, shift, n
        memset(plane, 0, self.words * sizeof(uint64_t))
        if self.store.variables[0].kind == PLAIN:
            mark_run(runs, self.store.observations)
            return
        for batch in range(self.store.rows.batch_count):
            n = self.store.rows.bounds[batch + 1] - self.store.rows.bounds[batch]
            for shift in range(1, n // 2 + 1):
                mark_run(runs, n if 2 * shift < n else shift)
                runs += run_bytes(n)

    cdef void do(self, int worker, Py_ssize_t task) noexcept nogil:
        cdef Py_ssize_t column, rows = self.store.rows.count + PACK_SLACK
        cdef int32_t* ranks = self.scratch[worker]
        cdef int16_t* left = <int16_t*>(ranks + rows)
        cdef Variable* variable
        cdef uint64_t* planes
        cdef int level
        for column in range(task * self.task_columns, min(self.store.count, (task + 1) * self.task_columns)):
            variable = self.store.variables + column
            planes = <uint64_t*>variable.planes
            memset(planes, 0, variable.plane_count * self.words * sizeof(uint64_t))
            if variable.kind != PLAIN:
                widen(variable, &self.store.rows, ranks)
                self.fill_pairs(variable, ranks, left, left + rows)
                continue
            for level in range(variable.plane_count):
                self.kernels.pack_equal(
                    <const int8_t*>variable.codes, self.store.observations, <int8_t>level,
                    planes + level * self.words,
                )

    cdef void fill_pairs(
        self, Variable* variable, const int32_t* ranks, int16_t* left, int16_t* right
    ) noexcept nogil:
        cdef uint64_t* planes = <uint64_t*>variable.planes
        cdef Py_ssize_t batch, n, i, whole
        cdef uint8_t* runs
        cdef int plane, count = variable.plane_count
        for plane in range(count):
            runs = <uint8_t*>(planes + plane * self.words)
            for batch in range(self.store.rows.batch_count):
                n = self.store.rows.bounds[batch + 1] - self.store.rows.bounds[batch]
                whole = (n - 1) // 2
                arrange(ranks + self.store.rows.bounds[batch], n, plane, left, right)
                if variable.kind == CENSORED_PAIRS:
                    hide_censored(ranks + self.store.rows.bounds[batch], n, plane, left, right)
                close_off(left + n)
                self.kernels.pack_less(left, right, n, whole, runs)
                if n % 2 == 0:
                    close_off(left + n // 2)
                    self.kernels.pack_less(left, right + whole, n // 2, 1, runs + whole * run_bytes(n))
                runs += n // 2 * run_bytes(n)
        if count == 3:
            for i in range(self.words):
                planes[2 * self.words + i] &= ~(planes[i] | planes[self.words + i])
        if variable.rest_state == TIED:
            variable.tied_pairs = self.store.observations // 2 - self.kernels.count_xor(
                planes, planes + self.words, self.words
            )


cdef inline void mark_run(uint8_t* run, Py_ssize_t bits) noexcept nogil:
    memset(run, 255, bits // 8)
    if bits % 8:
        run[bits // 8] = (1 << bits % 8) - 1


cdef inline void close_off(int16_t* left) noexcept nogil:
    cdef int i
    for i in range(PACK_SLACK):
        left[i] = NEVER_LESS


cdef void arrange(
    const int32_t* ranks, Py_ssize_t n, int plane, int16_t* left, int16_t* right
) noexcept nogil:
    """Makes left[a] < right[b] mean "less", "greater" or "both present", by plane."""
    cdef int32_t least = INT32_MAX
    cdef int16_t rank, sign = 1 if plane == LESS else -1 if plane == 1 else 0
    cdef Py_ssize_t i
    for i in range(n):
        least = min(least, ranks[i] & INT32_MAX)  # A missing rank is never the least.
    for i in range(n):
        rank = <int16_t>(sign * <int16_t>(<uint32_t>ranks[i] - <uint32_t>least))
        left[i] = NEVER_LESS if ranks[i] < 0 else rank
        right[i] = NEVER_GREATER if ranks[i] < 0 else rank + (sign == 0)
    memcpy(right + n, right, n * sizeof(int16_t))


cdef void hide_censored(
    const int32_t* codes, Py_ssize_t n, int plane, int16_t* left, int16_t* right
) noexcept nogil:
    """A censored time is never the lower one of a pair."""
    cdef Py_ssize_t i
    for i in range(n):
        if codes[i] & 1 and plane == LESS:
            left[i] = NEVER_LESS
        elif codes[i] & 1:
            right[i] = right[n + i] = NEVER_GREATER
