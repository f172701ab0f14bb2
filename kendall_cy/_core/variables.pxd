from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint64_t

from .dispatch cimport Span


cpdef enum Kind:
    PLAIN  # The codes are the states.
    PAIRS  # The codes are ranks, and the states are those of their pairs.
    UNTIED_PAIRS  # Likewise, but a tied pair is missing.
    CENSORED_PAIRS  # Likewise, and so is a pair whose lower code is odd: that time is censored.


# One column: codes from 0 to levels - 1, with -1 where missing.
cdef struct Variable:
    const void* codes  # One for each row or, if the column is sparse, for each listed row.
    const int32_t* listed_rows  # Ascending. NULL unless the column is sparse.
    const int32_t* zero_codes  # By batch: the code of the rows that are not listed.
    const uint64_t* planes  # Set by planes.Planes, as are the next three.
    int64_t tied_pairs
    int16_t plane_count
    int16_t rest_state  # The state of what no plane marks, or -1 if that is missing.
    int32_t listed_count
    int32_t levels
    int8_t width  # Bytes per code.
    int8_t kind
    int8_t has_missing
    int8_t has_ties
    int8_t is_strict  # Pairs, none of them tied or missing.


# Batch i is the rows from bounds[i] up to bounds[i + 1].
cdef struct BatchedRows:
    Py_ssize_t count
    Py_ssize_t batch_count
    const int64_t* bounds


cdef struct Spans:
    Span* spans  # Each at least two places long.
    Py_ssize_t count


cdef class Scratch:
    cdef list arrays
    cdef void* reserve(self, Py_ssize_t size) except NULL
    cdef void* zeros(self, Py_ssize_t size) except NULL
    cdef int32_t* integers(self, Py_ssize_t count) except NULL


cdef class Variables(Scratch):
    cdef Variable* variables
    cdef readonly Py_ssize_t count
    cdef readonly Py_ssize_t strict_count
    cdef readonly Py_ssize_t incomplete_count
    cdef readonly Py_ssize_t sparse_count
    cdef readonly Py_ssize_t code_count
    cdef readonly int32_t most_levels
    cdef readonly int widest  # Bytes per code.
    cdef Py_ssize_t observations  # BatchedRows, or ordered pairs.
    cdef BatchedRows rows
    cdef Py_ssize_t plane_words  # Set by planes.Planes, as is the next.
    cdef const uint64_t* everything  # A plane that marks each bit that stands for an observation.

    cdef Variable* add(self, const void* codes, int width, Py_ssize_t code_count) noexcept


cdef class Sorter(Scratch):
    cdef int32_t* keys
    cdef int32_t* spare
    cdef int32_t* ends

    cdef Py_ssize_t sort(self, const Variable* variable, int32_t* rows, Py_ssize_t n) noexcept nogil


cdef inline bint has_every_pair(const Variable* variable) noexcept nogil:
    return variable.kind == PAIRS and not variable.has_missing


cdef inline Py_ssize_t hash_slot(int64_t key, int bits) noexcept nogil:
    """Fibonacci hashing, to one of 2^bits slots."""
    return (<uint64_t>key * 0x9E3779B97F4A7C15ULL) >> (64 - bits)


cdef inline void add_span(Spans* spans, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    if stop - start > 1:
        spans.spans[spans.count].start = <int32_t>start
        spans.spans[spans.count].stop = <int32_t>stop
        spans.count += 1


cdef void widen(const Variable* variable, const BatchedRows* rows, int32_t* out) noexcept nogil
cdef Variable as_dense(const Variable* variable, const BatchedRows* rows, int32_t* codes) noexcept nogil
cdef void gather(
    const Variable* variable, const int32_t* rows, Py_ssize_t n, int32_t* out
) noexcept nogil
cdef void count_up(int32_t* rows, Py_ssize_t n) noexcept nogil
cdef Py_ssize_t sort_by_code(
    const int32_t* codes, Py_ssize_t levels, const int32_t* items, Py_ssize_t n, int32_t* out,
    int32_t* ends,
) noexcept nogil
cdef void split_into_batches(
    const BatchedRows* rows, const int32_t* order, Py_ssize_t start, Py_ssize_t stop, Spans* spans
) noexcept nogil
