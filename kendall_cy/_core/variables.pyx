"""Coded columns, as the counters see them."""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize
from libc.stdint cimport uint8_t, uintptr_t
from libc.string cimport memcpy, memset

import numpy as np

VARIABLE_BYTES = sizeof(Variable)


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* place)


cdef enum:
    ALIGNMENT = 64  # Bytes: the widest vector, and a cache line.
    LARGE = 1 << 20  # Bytes from which NumPy's huge pages repay its slower start.
    CACHED_LEVELS = 1 << 14
    AHEAD = 16  # How many items before its use a place is fetched.
    SLACK = 64  # Integers past the end of an array, which vector loads may read.
    DIGIT_BITS = 8


ctypedef fused code_t:
    int8_t
    int16_t
    int32_t


cdef class Scratch:
    """Owns raw memory. Python allocates it, so a failure is a MemoryError."""

    def __cinit__(self):
        self.arrays = []

    cdef void* reserve(self, Py_ssize_t size) except NULL:
        cdef uint8_t[::1] large
        cdef uintptr_t start
        if size < LARGE:
            self.arrays.append(small := PyByteArray_FromStringAndSize(NULL, size + ALIGNMENT))
            start = <uintptr_t>PyByteArray_AS_STRING(small)
        else:
            large = np.empty(size + ALIGNMENT, np.uint8)
            self.arrays.append(large)
            start = <uintptr_t>&large[0]
        return <void*>((start + ALIGNMENT - 1) & ~<uintptr_t>(ALIGNMENT - 1))

    cdef void* zeros(self, Py_ssize_t size) except NULL:
        return memset(self.reserve(size), 0, size)

    cdef int32_t* integers(self, Py_ssize_t count) except NULL:
        """With a spare element before the first, and slack after the last."""
        return <int32_t*>self.reserve((count + 16 + SLACK) * sizeof(int32_t)) + 16


cdef class Variables(Scratch):
    """Describes each column of a list of blocks, dense or sparse, without copying them."""

    def __init__(
        self, blocks, const int32_t[::1] levels, const int32_t[::1] missing, const uint8_t[::1] kinds,
        const int64_t[::1] bounds, Py_ssize_t observations,
    ):
        cdef Py_ssize_t batch
        cdef bint is_empty = len(levels) == 0 or len(bounds) < 2
        for batch in range(len(bounds) - 1):
            is_empty |= bounds[batch + 1] <= bounds[batch]
        if is_empty:  # The kernels divide by these sizes.
            raise ValueError("There is nothing to count: a table needs columns, and each batch rows.")
        self.arrays += [blocks, bounds]
        self.observations = observations
        self.rows.batch_count, self.rows.bounds = len(bounds) - 1, &bounds[0]
        self.rows.count = self.rows.bounds[self.rows.batch_count]
        self.variables = <Variable*>self.zeros(len(levels) * sizeof(Variable))
        for block in blocks:
            if isinstance(block, np.ndarray):
                self._add_dense(block.view(np.uint8), block.itemsize)
            else:
                self._add_sparse(
                    block.starts, block.rows, block.codes.view(np.uint8), block.codes.itemsize,
                    block.zero_codes,
                )

        cdef Variable* variable
        cdef Py_ssize_t column
        for column in range(self.count):
            variable = self.variables + column
            variable.levels, variable.kind = levels[column], kinds[column]
            variable.has_missing = missing[column] > 0
            variable.has_ties = levels[column] + missing[column] < self.rows.count
            variable.is_strict = kinds[column] != PLAIN and levels[column] == self.rows.count
            if kinds[column] == CENSORED_PAIRS:  # Its codes have gaps, so the levels tell nothing.
                variable.has_ties, variable.is_strict = True, False
            self.most_levels = max(self.most_levels, variable.levels)
            self.strict_count += variable.is_strict
            self.incomplete_count += variable.has_missing

    cdef Variable* add(self, const void* codes, int width, Py_ssize_t code_count) noexcept:
        cdef Variable* variable = self.variables + self.count
        variable.codes, variable.width = codes, <int8_t>width
        self.widest = max(self.widest, width)
        self.code_count += code_count
        self.count += 1
        return variable

    def _add_dense(self, const uint8_t[:, ::1] codes, int width):
        cdef Py_ssize_t i
        for i in range(codes.shape[0]):
            self.add(&codes[i, 0], width, codes.shape[1] // width)

    def _add_sparse(
        self, const int64_t[::1] starts, const int32_t[::1] rows, const uint8_t[::1] codes, int width,
        const int32_t[:, ::1] zero_codes,
    ):
        cdef Variable* variable
        cdef Py_ssize_t i
        for i in range(zero_codes.shape[0]):
            variable = self.add(&codes[0] + starts[i] * width, width, starts[i + 1] - starts[i])
            variable.listed_rows, variable.zero_codes = &rows[0] + starts[i], &zero_codes[i, 0]
            variable.listed_count = <int32_t>(starts[i + 1] - starts[i])
        self.sparse_count += zero_codes.shape[0]


cdef inline void copy_codes(
    const code_t* codes, const int32_t* rows, Py_ssize_t n, int32_t* out
) noexcept nogil:
    cdef Py_ssize_t i
    if rows == NULL:
        for i in range(n):
            out[i] = codes[i]
    else:
        for i in range(n):
            out[i] = codes[rows[i]]


cdef void gather(
    const Variable* variable, const int32_t* rows, Py_ssize_t n, int32_t* out
) noexcept nogil:
    """The codes at these places among those held; `rows` may be NULL for 0, 1, 2, ..."""
    if variable.width == 1:
        copy_codes(<const int8_t*>variable.codes, rows, n, out)
    elif variable.width == 2:
        copy_codes(<const int16_t*>variable.codes, rows, n, out)
    else:
        copy_codes(<const int32_t*>variable.codes, rows, n, out)


cdef void widen(const Variable* variable, const BatchedRows* rows, int32_t* out) noexcept nogil:
    """The code of every row. NULL stands for a constant, whose rank is its batch."""
    cdef Py_ssize_t batch, row, i
    cdef int32_t code
    if variable != NULL and variable.zero_codes == NULL:
        gather(variable, NULL, rows.count, out)
        return
    for batch in range(rows.batch_count):
        code = <int32_t>batch if variable == NULL else variable.zero_codes[batch]
        for row in range(rows.bounds[batch], rows.bounds[batch + 1]):
            out[row] = code
    if variable == NULL:
        return
    for i in range(variable.listed_count):
        out[variable.listed_rows[i]] = (
            (<const int16_t*>variable.codes)[i] if variable.width == 2
            else (<const int32_t*>variable.codes)[i]
        )


cdef Variable as_dense(const Variable* variable, const BatchedRows* rows, int32_t* codes) noexcept nogil:
    """The variable itself or, if it is sparse or NULL, a copy that is written to `codes`."""
    cdef Variable dense
    if variable == NULL:
        memset(&dense, 0, sizeof(Variable))
        dense.levels, dense.kind, dense.has_ties = <int32_t>rows.batch_count, PAIRS, True
    else:
        dense = variable[0]
    if variable == NULL or variable.zero_codes != NULL:
        widen(variable, rows, codes)
        dense.codes, dense.width, dense.zero_codes, dense.listed_rows = codes, 4, NULL, NULL
    return dense


cdef void count_up(int32_t* rows, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        rows[i] = <int32_t>i


cdef Py_ssize_t sort_by_code(
    const int32_t* codes, Py_ssize_t levels, const int32_t* items, Py_ssize_t n, int32_t* out,
    int32_t* ends,
) noexcept nogil:
    """Sorts items stably by their codes, drops those coded -1, and returns how many are left.

    `items` may be NULL for 0, 1, 2, ... `ends` receives where each level ends, and must have a
    spare element before its first.
    """
    cdef Py_ssize_t i
    cdef int32_t size, place = 0
    memset(ends - 1, 0, (levels + 1) * sizeof(int32_t))
    cdef Py_ssize_t fetching = n - 2 * AHEAD if levels > CACHED_LEVELS else 0
    for i in range(n):
        if i < fetching:
            prefetch(ends + codes[i + 2 * AHEAD])
        ends[codes[i]] += 1
    for i in range(levels):
        size = ends[i]
        ends[i] = place
        place += size
    (ends - 1)[0] = place  # The dropped items land behind the others, which saves a branch.
    for i in range(n):
        if i < fetching:
            prefetch(ends + codes[i + 2 * AHEAD])
            prefetch(out + ends[codes[i + AHEAD]])
        size = ends[codes[i]]
        ends[codes[i]] = size + 1
        prefetch(out + size + AHEAD)
        out[size] = items[i] if items != NULL else <int32_t>i
    return place


cdef void split_into_batches(
    const BatchedRows* rows, const int32_t* order, Py_ssize_t start, Py_ssize_t stop, Spans* spans
) noexcept nogil:
    """Adds a span for each batch in order[start:stop], whose rows come batch after batch."""
    cdef Py_ssize_t batch, end = start
    for batch in range(1, rows.batch_count):
        while end < stop and order[end] < rows.bounds[batch]:
            end += 1
        add_span(spans, start, end)
        start = end
    add_span(spans, start, stop)


cdef class Sorter(Scratch):
    """Sorts up to `most` rows, in a time that does not depend on how many levels they lack."""

    def __init__(self, Py_ssize_t most):
        self.keys, self.spare = self.integers(most), self.integers(most)
        self.ends = self.integers(2 * most + (4 << DIGIT_BITS))

    cdef Py_ssize_t sort(self, const Variable* variable, int32_t* rows, Py_ssize_t n) noexcept nogil:
        """Stably, by a dense variable. Drops the rows that lack it, and returns how many are left."""
        cdef int32_t* keys = self.keys
        cdef int32_t digits = 1 << DIGIT_BITS
        cdef Py_ssize_t i, levels
        cdef int shift = 0
        while True:
            gather(variable, rows, n, keys)
            levels = ((variable.levels - 1) >> shift) + 1
            if shift:
                for i in range(n):
                    keys[i] >>= shift
            if levels <= 2 * n + 4 * digits:
                n = sort_by_code(keys, levels, rows, n, self.spare, self.ends)
                memcpy(rows, self.spare, n * sizeof(int32_t))
                return n
            for i in range(n):
                keys[i] = (keys[i] & (digits - 1)) | (keys[i] >> 31)
            n = sort_by_code(keys, digits, rows, n, self.spare, self.ends)
            memcpy(rows, self.spare, n * sizeof(int32_t))
            shift += DIGIT_BITS
