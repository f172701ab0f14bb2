from libc.stdint cimport int32_t, int64_t, uint16_t

from ..columns cimport EachColumn
from ..pool cimport Work


# The non-zeros of one column in one batch. Their levels count from 0, in the rotated order.
cdef struct Segment:
    const int32_t* rows  # Level after level.
    const int32_t* starts  # By level: its first place in `rows`. One more gives their number.
    int32_t count
    int32_t levels
    int32_t positive_levels  # The negative ones follow.
    int32_t sign_sum
    int64_t tied_pairs


cdef class ByColumn(EachColumn):
    cdef Segment* segments  # [column][batch]
    cdef int64_t* first_rows  # By column: its place in the next array.
    cdef int32_t* listed
    cdef int64_t* first_starts  # Likewise.
    cdef int32_t* starts
    cdef int32_t[:, ::1] codes  # [worker, place]

    cdef int64_t tied_pairs(self, Py_ssize_t column) noexcept nogil


cdef class ByRow(Work):
    cdef ByColumn columns
    cdef readonly Py_ssize_t tile_columns
    cdef readonly int64_t largest_tile  # In non-zeros.
    cdef int64_t* starts  # [tile][row], and one more: places in the next two arrays.
    cdef uint16_t* lanes  # The column of each non-zero, within its tile.
    cdef int32_t* levels


cdef inline int64_t pairs_of(int64_t rows) noexcept nogil:
    return rows * (rows - 1) >> 1
