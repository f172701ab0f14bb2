"""MRNET's choice of partners: an MRMR selection for each column of a matrix of information."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memset

from .pool cimport Work


cdef class Partners(Work):
    """Fills partners[column, step] and weights[column, step], while the criterion is above `absolute`.

    Criteria within the two tolerances are tied, and the lowest position wins. NaN rules a partner out.
    """

    cdef const double[:, ::1] matrix
    cdef int64_t[:, ::1] partners
    cdef double[:, ::1] weights
    cdef double relative
    cdef double absolute
    cdef double* scratch

    def __init__(self, matrix, partners, weights, double relative, double absolute, int workers):
        self.matrix, self.partners, self.weights = matrix, partners, weights
        self.relative, self.absolute, self.task_count = relative, absolute, len(matrix)
        self.scratch = <double*>self.reserve(workers * self.task_count * sizeof(double))

    cdef void do(self, int worker, Py_ssize_t column) noexcept nogil:
        cdef Py_ssize_t step, i, chosen, count = self.task_count
        cdef const double* relevance = &self.matrix[column, 0]
        cdef const double* shared
        cdef double* redundancy = self.scratch + worker * count
        cdef double best, floor, steps
        memset(redundancy, 0, count * sizeof(double))
        redundancy[column] = INFINITY
        for step in range(self.partners.shape[1]):
            best, steps = self.absolute, max(step, 1)
            for i in range(count):
                if relevance[i] > best:  # The criterion is no higher, so most columns end here.
                    best = max(best, relevance[i] - redundancy[i] / steps)
            if best == self.absolute:
                return
            chosen, floor = 0, best - (self.relative * fabs(best) + self.absolute)
            while not (
                relevance[chosen] >= floor and relevance[chosen] - redundancy[chosen] / steps >= floor
            ):
                chosen += 1
            self.partners[column, step] = chosen
            self.weights[column, step] = relevance[chosen] - redundancy[chosen] / steps
            shared, redundancy[chosen] = &self.matrix[chosen, 0], INFINITY
            for i in range(count):
                redundancy[i] += shared[i] if shared[i] == shared[i] else 0
