"""The Kendall transformation written out, and Copeland's sums that invert it."""

from libc.stdint cimport uint8_t

import numpy as np


cdef inline void compare(
    int32_t rank, const int32_t* others, Py_ssize_t n, int8_t tie, int8_t* out
) noexcept nogil:
    cdef Py_ssize_t b
    cdef int8_t state
    for b in range(n):
        state = tie if rank == others[b] else rank > others[b]
        out[b] = -1 if (rank | others[b]) < 0 else state


cdef inline void write_row(
    const int32_t* ranks, Py_ssize_t n, Py_ssize_t a, bint drops_ties, int8_t* out
) noexcept nogil:
    cdef int8_t tie = -1 if drops_ties else 2
    compare(ranks[a], ranks, a, tie, out)
    compare(ranks[a], ranks + a + 1, n - a - 1, tie, out + a)


cdef void write_states(
    const int32_t* ranks, const int64_t* bounds, Py_ssize_t batch_count, bint drops_ties,
    int8_t* out,
) noexcept nogil:
    """Every pair (a, b) of each batch, b running fastest: 0 is <, 1 is >, 2 is =, -1 missing."""
    cdef Py_ssize_t batch, a, n
    for batch in range(batch_count):
        n = bounds[batch + 1] - bounds[batch]
        for a in range(n):
            write_row(ranks + bounds[batch], n, a, drops_ties, out)
            out += n - 1


def write_rows(
    const int32_t[::1] ranks, const int64_t[:, ::1] spans, bint drops_ties, int8_t[::1] out,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Writes the pairs (a, .) of the rows a from start to stop, coded as by write_states.

    spans[a] holds the first row of a's batch, the batch's size, and where a's pairs begin.
    """
    cdef Py_ssize_t a
    with nogil:
        for a in range(start, stop):
            write_row(
                &ranks[spans[a, 0]], spans[a, 1], a - spans[a, 0], drops_ties, &out[0] + spans[a, 2]
            )


def copeland_of_ranks(
    const int32_t[::1] ranks, const int64_t[::1] bounds, Py_ssize_t levels, bint drops_ties
):
    """Each object's sum over its pairs, with < as 1, = as 2, > as 3 and a missing pair as 0."""
    cdef int64_t[::1] sums = np.zeros(ranks.shape[0], np.int64)
    cdef int64_t[::1] below = np.zeros(levels + 1, np.int64)
    cdef Py_ssize_t batch, a, level
    cdef int64_t present, earlier = 0, wins, ties
    with nogil:
        for a in range(ranks.shape[0]):
            below[ranks[a] + 1] += ranks[a] >= 0
        for level in range(levels):
            below[level + 1] += below[level]
        for batch in range(bounds.shape[0] - 1):
            present = 0
            for a in range(bounds[batch], bounds[batch + 1]):
                present += ranks[a] >= 0
            for a in range(bounds[batch], bounds[batch + 1]):
                if ranks[a] >= 0:
                    wins = below[ranks[a]] - earlier
                    ties = below[ranks[a] + 1] - below[ranks[a]] - 1
                    sums[a] = 3 * wins + (0 if drops_ties else 2 * ties) + present - 1 - wins - ties
            earlier += present
    return sums.base


def copeland_of_states(const uint8_t[:, ::1] codes, const int64_t[::1] points):
    """The sum of each row, in which a code is worth points[code]."""
    cdef int64_t[::1] sums = np.empty(codes.shape[0], np.int64)
    cdef Py_ssize_t a, b
    cdef int64_t total
    with nogil:
        for a in range(codes.shape[0]):
            total = 0
            for b in range(codes.shape[1]):
                total += points[codes[a, b]]
            sums[a] = total
    return sums.base


def copeland_of_numbers(const double[:, ::1] values):
    """The sum of each row, with NaN as 0. Rounding is compensated, so the order does not matter."""
    cdef double[::1] sums = np.empty(values.shape[0])
    cdef Py_ssize_t a, b
    cdef double total, lost, value, earlier, added
    with nogil:
        for a in range(values.shape[0]):
            total = lost = 0
            for b in range(values.shape[1]):  # Knuth's two-sum.
                value, earlier = values[a, b] if values[a, b] == values[a, b] else 0, total
                total += value
                added = total - earlier
                lost += (earlier - (total - added)) + (value - added)
            sums[a] = total + lost if lost == lost else total
    return sums.base
