"""How many permuted scores reach each observed one, and the highest of each permutation."""

from libc.stdint cimport int64_t

import numpy as np

from .pool cimport Work


cdef enum:
    TASK_COLUMNS = 512


cdef inline double higher(double value, double best) noexcept nogil:
    return value if value > best else best  # Never a NaN.


cdef inline double weighted_maximum(
    const double* scores, const double* weights, Py_ssize_t count
) noexcept nogil:
    cdef double even = 0, odd = 0  # Two chains halve the latency.
    cdef Py_ssize_t i
    for i in range(count // 2):
        even = higher(scores[2 * i] * weights[2 * i], even)
        odd = higher(scores[2 * i + 1] * weights[2 * i + 1], odd)
    return higher(scores[count - 1] * weights[count - 1], higher(even, odd))


cdef class Exceedances(Work):
    """Adds to reached[column] the scores[permutation, column] that are at least its floor."""

    cdef const double[:, ::1] scores
    cdef const double[::1] floors
    cdef const double[::1] weights
    cdef int64_t[::1] reached
    cdef readonly double[:, ::1] maxima  # [task, permutation]: of the weighted scores.

    def __init__(
        self, const double[:, ::1] scores, const double[::1] floors, const double[::1] weights,
        int64_t[::1] reached,
    ):
        self.scores, self.floors, self.weights, self.reached = scores, floors, weights, reached
        self.task_count = (scores.shape[1] + TASK_COLUMNS - 1) // TASK_COLUMNS
        self.maxima = np.empty((self.task_count, scores.shape[0]))

    cdef void do(self, int worker, Py_ssize_t task) noexcept nogil:
        cdef Py_ssize_t row, i, first = task * TASK_COLUMNS
        cdef Py_ssize_t count = min(TASK_COLUMNS, self.scores.shape[1] - first)
        cdef const double* floors = &self.floors[first]
        cdef const double* weights = &self.weights[first]
        cdef const double* scores
        cdef double reached[TASK_COLUMNS]  # As doubles, they can be added in vectors on any CPU.
        for i in range(count):
            reached[i] = 0
        for row in range(self.scores.shape[0]):
            scores = &self.scores[row, first]
            for i in range(count):
                reached[i] += 1.0 if scores[i] >= floors[i] else 0.0
            self.maxima[task, row] = weighted_maximum(scores, weights, count)
        for i in range(count):
            self.reached[first + i] += <int64_t>reached[i]
