from libc.stdint cimport int8_t, int32_t

from ..pool cimport Work
from ..variables cimport Variables


cdef class RankTiles(Work):
    cdef Variables store
    cdef int8_t* ranks
    cdef int32_t** codes  # By worker, as is the next.
    cdef int8_t** lines
    cdef int width
    cdef Py_ssize_t lanes
    cdef Py_ssize_t tile_bytes

    cdef void fill(
        self, const Py_ssize_t* columns, Py_ssize_t count, int32_t* codes, int8_t* spare, int8_t* tile
    ) noexcept nogil
