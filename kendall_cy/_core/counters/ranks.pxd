from libc.stdint cimport int32_t, int64_t

from .counter cimport Counter, Sweep
from .tabulators cimport Tabulator
from ..variables cimport Variable


cdef class RanksCounter(Counter):
    cdef Tabulator tabulator
    cdef int64_t* concordances  # By column; NULL if the target may change.
    cdef const int32_t* classes
    cdef Variable y  # Dense, as is z; with classes, it holds those.
    cdef Variable z
    cdef int32_t* dense_codes[3]
    cdef int64_t* tables  # [target][z][y][x]

    cdef void tabulate(self, Py_ssize_t column) noexcept nogil
