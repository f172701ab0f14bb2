from libc.stdint cimport int16_t, int32_t

from ..dispatch cimport PairCounts, Kernels, Span
from ..variables cimport Scratch, Sorter, Spans


# Groups of places, within which pairs are counted.
cdef struct Groups:
    Spans long
    Spans near  # Stretches of short groups, and of the small gaps between them.
    int32_t* reach  # For each place in those, how many of its group follow it.


cdef class InversionCounter(Scratch):
    cdef const Kernels* kernels
    cdef Sorter sorter
    cdef Span* by_size
    cdef int16_t* keys

    cdef void reserve_groups(self, Groups* groups, Py_ssize_t rows) except *
    cdef void add_alone(self, const int32_t* values, Span span, PairCounts* total) noexcept nogil
    cdef Py_ssize_t sort_by_size(self, const Spans* spans) noexcept nogil
    cdef PairCounts in_spans(self, const int32_t* values, int32_t levels, const Spans* spans) noexcept nogil
    cdef PairCounts in_groups(
        self, const int32_t* values, int32_t levels, const Groups* groups
    ) noexcept nogil


cdef void group_by_ends(Groups* groups, const int32_t* ends, Py_ssize_t count) noexcept nogil
cdef Py_ssize_t find_ends(
    const int32_t* first, const int32_t* second, Py_ssize_t n, int32_t* ends
) noexcept nogil
