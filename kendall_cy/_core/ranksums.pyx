"""Mann and Whitney's statistic of each class against the rest, with van Elteren's sum over batches."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.string cimport memset

import numpy as np

from .columns cimport EachColumn, held_count, skip_to
from .variables cimport Variable, Variables, gather


cdef struct Tallies:
    int32_t* codes
    int32_t* by_level  # All zero between uses.
    int64_t* zeros  # By class, as are the next two.
    int64_t* sizes
    int64_t* leads


cdef class RankSums(EachColumn):
    """The results are [column, class]. Rows that lack the column or their class are left out."""

    cdef readonly double[:, ::1] lead  # The pairs that the class wins, less those that it loses.
    cdef readonly double[:, ::1] pairs
    cdef readonly double[:, ::1] statistic  # The leads, each over one more than its batch's rows.
    cdef readonly double[:, ::1] variance  # Of that.
    cdef const int32_t[::1] classes
    cdef const int64_t[:, ::1] class_sizes  # [batch, class]
    cdef Tallies* tallies  # By worker.

    def __init__(
        self, Variables store, const int32_t[::1] classes, const int64_t[:, ::1] class_sizes, int workers
    ):
        cdef Py_ssize_t count = class_sizes.shape[1]
        super().__init__(store)
        self.classes, self.class_sizes = classes, class_sizes
        self.lead, self.pairs, self.statistic, self.variance = np.zeros((4, store.count, count))
        self.tallies = <Tallies*>self.reserve(workers * sizeof(Tallies))
        cdef int64_t* by_class
        for worker in range(workers):
            by_class = <int64_t*>self.reserve(3 * count * sizeof(int64_t))
            self.tallies[worker] = Tallies(
                self.integers(store.rows.count), <int32_t*>self.zeros(store.most_levels * sizeof(int32_t)),
                by_class, by_class + count, by_class + 2 * count,
            )

    cdef void do_column(self, int worker, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.store.variables + column
        cdef Py_ssize_t batch, stop, start = 0
        gather(x, NULL, held_count(x, self.rows), self.tallies[worker].codes)
        for batch in range(self.rows.batch_count):
            stop = skip_to(x, start, self.rows.bounds[batch + 1])
            self.add_batch(self.tallies + worker, column, batch, start, stop)
            start = stop

    cdef inline int32_t class_at(self, const Variable* x, Py_ssize_t place) noexcept nogil:
        return self.classes[x.listed_rows[place] if x.zero_codes else place]

    cdef void add_batch(
        self, Tallies* own, Py_ssize_t column, Py_ssize_t batch, Py_ssize_t start, Py_ssize_t stop
    ) noexcept nogil:
        cdef const Variable* x = self.store.variables + column
        cdef Py_ssize_t i, label, count = self.class_sizes.shape[1]
        cdef int32_t code, zero = x.zero_codes[batch] if x.zero_codes else -1
        cdef int32_t least = zero if zero >= 0 else INT32_MAX, greatest = zero
        cdef int64_t rows = 0, below = 0, size
        for label in range(count):
            own.zeros[label] = own.sizes[label] = self.class_sizes[batch, label]
        for i in range(start, stop):
            code, label = own.codes[i], self.class_at(x, i)
            if label >= 0:
                own.zeros[label] -= 1
                own.sizes[label] -= code < 0
                if code >= 0:
                    own.by_level[code] += 1
                    least, greatest = min(least, code), max(greatest, code)
        for label in range(count):
            rows += own.sizes[label]
            if zero >= 0:
                own.by_level[zero] += <int32_t>own.zeros[label]

        cdef double ties = 0
        for code in range(least, greatest + 1):  # Each level's size gives way to its lead.
            size = own.by_level[code]
            own.by_level[code] = <int32_t>(2 * below + size - rows)
            below += size
            ties += (<double>size * size - 1) * size
        for label in range(count):
            own.leads[label] = own.zeros[label] * own.by_level[zero] if zero >= 0 else 0
        for i in range(start, stop):
            code, label = own.codes[i], self.class_at(x, i)
            if label >= 0 and code >= 0:
                own.leads[label] += own.by_level[code]
        if least <= greatest:
            memset(own.by_level + least, 0, (greatest + 1 - least) * sizeof(int32_t))

        if rows < 2:
            return
        cdef double n = rows, pairs, spread = ((n * n - 1) * n - ties) / (3 * n * (n - 1))
        for label in range(count):
            pairs = <double>own.sizes[label] * (rows - own.sizes[label])
            self.lead[column, label] += own.leads[label]
            self.pairs[column, label] += pairs
            self.statistic[column, label] += own.leads[label] / (n + 1)
            self.variance[column, label] += pairs * spread / ((n + 1) * (n + 1))
