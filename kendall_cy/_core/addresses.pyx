"""Copies vectors that R holds, by their addresses. The R package keeps them alive during a call."""

from libc.stdint cimport INT32_MAX, int8_t, int32_t, uint8_t, uint64_t, uintptr_t
from libc.string cimport memcpy

ctypedef fused code_t:
    int8_t
    int32_t


def copy_vectors(const uint64_t[::1] addresses, uint8_t[:, ::1] out):
    cdef Py_ssize_t column
    with nogil:
        for column in range(addresses.shape[0] if out.shape[1] else 0):
            memcpy(&out[column, 0], <void*><uintptr_t>addresses[column], out.shape[1])


def copy_factors(const uint64_t[::1] addresses, code_t[:, ::1] out):
    """R counts levels from 1, and marks a gap by the sign bit alone."""
    cdef Py_ssize_t column, i, n = out.shape[1]
    cdef const int32_t* values
    cdef code_t* codes
    with nogil:
        for column in range(addresses.shape[0] if n else 0):
            values, codes = <const int32_t*><uintptr_t>addresses[column], &out[column, 0]
            for i in range(n):
                codes[i] = <code_t>((values[i] & INT32_MAX) - 1)
