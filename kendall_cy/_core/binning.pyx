"""Turns values into one-byte codes: praznik's bins, or small integers. Arrays are [column, row]."""

from libc.math cimport fabs, isinf
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from .dispatch cimport Kernels, active_kernels, transpose_bytes


def narrow_integers(const int64_t[:, :] values, int8_t[:, ::1] out):
    """Copies values whose last axis is contiguous to bytes, or returns False if one does not fit."""
    cdef const Kernels* kernels = active_kernels()
    cdef Py_ssize_t line, lines = values.shape[0], length = values.shape[1]
    cdef bint all_fit = True
    if values.strides[0] == length * values.strides[1]:
        lines, length = 1, lines * length
    with nogil:
        for line in range(lines):
            all_fit = all_fit and kernels.narrow_integers(&values[line, 0], length, &out[line, 0])
    return all_fit


def code_bytes(const int8_t[:, :] values, int8_t[:, ::1] codes, int32_t[::1] levels):
    """Codes each column from its least value, and returns the most levels.

    If those are over 127, the codes have wrapped around.
    """
    cdef Py_ssize_t column, i, n = values.shape[1]
    cdef uint8_t low, high
    cdef uint8_t* line
    cdef int32_t most = 0
    with nogil:
        copy_bytes(values, codes)
        for column in range(values.shape[0]):
            line, low, high = <uint8_t*>&codes[column, 0], 255, 0
            for i in range(n):  # Shifted to unsigned, which every CPU compares in vectors.
                low, high = min(low, <uint8_t>(line[i] ^ 128)), max(high, <uint8_t>(line[i] ^ 128))
            if low != 128:
                for i in range(n):
                    line[i] = (line[i] ^ 128) - low
            levels[column] = high - low + 1
            most = max(most, levels[column])
    return most


cdef void copy_bytes(const int8_t[:, :] values, int8_t[:, ::1] out) noexcept nogil:
    cdef const int8_t* lines[64]
    cdef Py_ssize_t first, i, count, n = values.shape[1]
    if values.strides[0] == 1 and values.shape[0] > 1:
        for first in range(0, n, 64):
            count = min(64, n - first)
            for i in range(count):
                lines[i] = &values[0, first + i]
            transpose_bytes(lines, count, values.shape[0], &out[0, first], n)
        return
    for first in range(values.shape[0]):
        if values.strides[1] == 1:
            memcpy(&out[first, 0], &values[first, 0], n)
        else:
            for i in range(n):
                out[first, i] = values[first, i]


def bin_floats(const double[:, ::1] values, int8_t[:, ::1] codes, int32_t[::1] levels, int32_t[::1] missing):
    """Returns whether all the values are finite or NaN; if not, the codes mean nothing."""
    cdef const Kernels* kernels = active_kernels()
    cdef Py_ssize_t column, n = values.shape[1], present
    cdef double low, high
    cdef int bins
    cdef bint is_finite = True
    with nogil:
        for column in range(values.shape[0]):
            present = n - kernels.find_range(&values[column, 0], n, &low, &high)
            is_finite &= not (present and (isinf(low) or isinf(high)))
            bins = 2 if present < 6 else 10 if present > 30 else <int>present // 3
            if not low < high:
                bins = 1
            elif 1e-14 < fabs(low) < 1e300 and 1e-14 < fabs(high) < 1e300:
                low -= (high - low) / 1000
                high += (high - low) / 1000
            kernels.assign_bins(&values[column, 0], n, low, high - low, bins, &codes[column, 0])
            levels[column], missing[column] = bins, <int32_t>(n - present)
    return is_finite
