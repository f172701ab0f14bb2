"""Each row's lead in each column: the pairs that it wins, less those that it loses.

A Copeland score is a lead over the size of its batch. Leads are whole numbers, so their sums are
exact, and the same whether a column is dense or sparse. They add up to 0 in every batch.
"""

from cython cimport final
from libc.stdint cimport INT32_MAX, INT64_MAX, int8_t, int16_t, int32_t, int64_t
from libc.string cimport memcpy, memset

import numpy as np

from .columns cimport EachColumn, held_count, skip_to
from .dispatch cimport Kernels, active_kernels
from .variables cimport Variable, Variables, gather

# With no more rows in a batch, leads are held in 16 bits, and 32 of their products fit in 32.
SHORT_BATCH = 8192


cdef enum:
    VECTOR = 16  # Leads. A column ends in zeros up to a multiple of this, which is quicker to multiply.


cdef inline Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    return (count + VECTOR - 1) // VECTOR * VECTOR


@final
cdef class Leads(EachColumn):
    """A sparse column holds, for its listed rows, how far their lead is above that of a zero."""

    cdef readonly double[::1] squares  # By column: the sum of its squared Copeland scores.
    cdef readonly int width  # Bytes per lead.
    cdef Py_ssize_t largest_batch
    cdef int64_t* starts  # By column: its first place in `leads`.
    cdef char* leads
    cdef int32_t** codes  # By worker, as is the next.
    cdef int32_t** by_level

    def __init__(self, Variables store, int workers):
        super().__init__(store)
        self.largest_batch = self.batch_sizes().max()
        self.width = 2 if self.largest_batch <= SHORT_BATCH else 4
        self.squares = np.zeros(store.count)
        self.starts = <int64_t*>self.zeros((store.count + 1) * sizeof(int64_t))
        cdef Py_ssize_t i
        for i in range(store.count):
            self.starts[i + 1] = self.starts[i] + padded(held_count(store.variables + i, self.rows))
        self.leads = <char*>self.reserve(self.starts[store.count] * self.width)
        self.codes = <int32_t**>self.reserve(workers * sizeof(int32_t*))
        self.by_level = <int32_t**>self.reserve(workers * sizeof(int32_t*))
        for i in range(workers):
            self.codes[i] = self.integers(self.rows.count + VECTOR)
            self.by_level[i] = self.integers(store.most_levels)

    cdef void do_column(self, int worker, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.store.variables + column
        cdef int32_t* values = self.codes[worker]
        cdef int32_t* by_level = self.by_level[worker]
        cdef Py_ssize_t i, batch, start = 0, stop, size, count = held_count(x, self.rows)
        gather(x, NULL, count, values)
        memset(by_level - 1, 0, (x.levels + 1) * sizeof(int32_t))
        cdef int32_t level = 0
        for batch in range(self.rows.batch_count):
            stop = skip_to(x, start, self.rows.bounds[batch + 1])
            size = self.rows.bounds[batch + 1] - self.rows.bounds[batch]
            self.squares[column] += codes_to_leads(
                values + start, stop - start, size, x.zero_codes[batch] if x.zero_codes else -1,
                by_level, &level,
            ) / (<double>size * size)
            start = stop
        memset(values + count, 0, VECTOR * sizeof(int32_t))
        count = padded(count)
        cdef int16_t* shorts = <int16_t*>self.leads + self.starts[column]
        if self.width == 2:
            for i in range(count):
                shorts[i] = <int16_t>values[i]
        else:
            memcpy(<int32_t*>self.leads + self.starts[column], values, count * sizeof(int32_t))

    cdef inline int32_t at(self, Py_ssize_t place) noexcept nogil:
        return (<int16_t*>self.leads)[place] if self.width == 2 else (<int32_t*>self.leads)[place]

    def column(self, Py_ssize_t column):
        """The lead of every row, sparse or not."""
        cdef const Variable* x = self.store.variables + column
        cdef int32_t[::1] leads = np.zeros(self.rows.count, np.int32)
        cdef Py_ssize_t i, batch, start, stop
        cdef int64_t total
        for i in range(held_count(x, self.rows)):
            leads[x.listed_rows[i] if x.zero_codes else i] = self.at(self.starts[column] + i)
        if x.zero_codes:
            for batch in range(self.rows.batch_count):
                start, stop, total = self.rows.bounds[batch], self.rows.bounds[batch + 1], 0
                for i in range(start, stop):
                    total += leads[i]
                total //= stop - start
                for i in range(start, stop):
                    leads[i] -= <int32_t>total
        return np.asarray(leads)


cdef double codes_to_leads(
    int32_t* values, Py_ssize_t count, Py_ssize_t rows, int32_t zero, int32_t* by_level, int32_t* level
) noexcept nogil:
    """For one batch, in place. Its codes begin at `level`, which moves on. Returns the sum of squares."""
    cdef Py_ssize_t i
    cdef int64_t size, lead, below = 0
    cdef double squares = 0
    cdef int32_t* missing = by_level - 1
    missing[0] = 0
    for i in range(count):
        by_level[values[i]] += 1
    if zero >= 0:
        by_level[zero] += <int32_t>(rows - count)
    cdef int64_t present = rows - missing[0]
    cdef int32_t code = level[0]
    while below < present:  # Each level's size gives way to its lead.
        size = by_level[code]
        lead = 2 * below + size - present
        by_level[code] = <int32_t>lead
        squares += <double>(lead * lead) * size
        below += size
        code += 1
    level[0], missing[0] = code, 0
    cdef int32_t zero_lead = by_level[zero]
    for i in range(count):
        values[i] = by_level[values[i]] - zero_lead
    return squares


@final
cdef class Products(EachColumn):
    """Of each column's Copeland scores with those of another variable, whose leads are given."""

    cdef readonly double[::1] products
    cdef Leads table
    cdef const Kernels* kernels
    cdef char* other  # As wide as the table's leads.
    cdef const int64_t[::1] ends  # Of the spans of rows whose batches are of one size.
    cdef const double[::1] weights  # By span.
    cdef Py_ssize_t block  # So many products cannot overflow.
    cdef bint is_one_block  # As a short table without batches is.

    def __init__(self, Leads table):
        super().__init__(table.store)
        self.table, self.kernels = table, active_kernels()
        sizes = self.batch_sizes()
        lasts = np.flatnonzero(np.diff(sizes, append=0))
        self.ends, self.weights = np.cumsum(sizes)[lasts], 1 / sizes[lasts].astype(float) ** 2
        self.block = (INT32_MAX if table.width == 2 else INT64_MAX // 2) // table.largest_batch**2
        if self.block > VECTOR:
            self.block -= self.block % VECTOR
        self.other = <char*>self.zeros(padded(self.rows.count) * table.width)
        self.is_one_block = len(lasts) == 1 and table.width == 2 and padded(self.rows.count) <= self.block

    def of(self, leads, int workers):
        if len(leads) != self.rows.count:
            raise ValueError("A product needs a lead for each row.")
        cdef const int8_t[::1] other = np.ascontiguousarray(leads, f"i{self.table.width}").view(np.int8)
        memcpy(self.other, &other[0], len(other))
        self.products = np.empty(self.store.count)
        self.run(workers)
        return np.asarray(self.products)

    cdef void do_column(self, int worker, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.store.variables + column
        cdef Py_ssize_t span, stop, start = 0
        cdef double total = 0, exact
        if self.is_one_block and x.zero_codes == NULL:
            exact = self.multiply(x, self.table.starts[column], 0, padded(self.rows.count))
            self.products[column] = exact * self.weights[0]
            return
        for span in range(self.ends.shape[0]):
            stop, exact = skip_to(x, start, self.ends[span]), 0
            while start < stop:
                exact += self.multiply(x, self.table.starts[column], start, min(self.block, stop - start))
                start = min(start + self.block, stop)
            total += exact * self.weights[span]
        self.products[column] = total

    cdef inline int64_t multiply(
        self, const Variable* x, Py_ssize_t first, Py_ssize_t start, Py_ssize_t count
    ) noexcept nogil:
        cdef const int16_t* shorts = <int16_t*>self.table.leads + first + start
        cdef const int32_t* ints = <int32_t*>self.table.leads + first + start
        if x.zero_codes == NULL and self.table.width == 2:
            return self.kernels.multiply_shorts(shorts, <const int16_t*>self.other + start, count)
        if x.zero_codes == NULL:
            return self.kernels.multiply_ints(ints, <const int32_t*>self.other + start, count)
        if self.table.width == 2:
            return multiply_listed(shorts, <const int16_t*>self.other, x.listed_rows + start, count)
        return multiply_listed(ints, <const int32_t*>self.other, x.listed_rows + start, count)


ctypedef fused lead_t:
    int16_t
    int32_t


cdef inline int64_t multiply_listed(
    const lead_t* listed, const lead_t* every, const int32_t* rows, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    cdef int64_t total = 0
    for i in range(count):
        total += <int64_t>listed[i] * every[rows[i]]
    return total


@final
cdef class Projections(EachColumn):
    """Of each column's leads on some vectors, as [column, vector]. These add up to 0 in each batch."""

    cdef readonly double[:, ::1] products
    cdef Leads table
    cdef const double[:, ::1] vectors  # [row, vector]

    def __init__(self, Leads table, vectors):
        super().__init__(table.store)
        if len(vectors) != self.rows.count:
            raise ValueError("A projection needs a value for each row.")
        self.table, self.vectors = table, vectors
        self.products = np.zeros((self.store.count, vectors.shape[1]))

    cdef void do_column(self, int worker, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.store.variables + column
        cdef Py_ssize_t i, j, first = self.table.starts[column]
        cdef double* sums = &self.products[column, 0]
        cdef const double* values
        cdef double lead
        for i in range(held_count(x, self.rows)):
            lead, values = self.table.at(first + i), &self.vectors[x.listed_rows[i] if x.zero_codes else i, 0]
            for j in range(self.vectors.shape[1]):
                sums[j] += lead * values[j]


cdef class LabelSums(EachColumn):
    """The sum of each column's Copeland scores over the rows of each label, as [column, label].

    A cell is the rows of one batch that have one label. Cells are numbered batch after batch.
    """

    cdef readonly double[:, ::1] sums
    cdef Leads table
    cdef const int32_t[::1] cells  # By row.
    cdef const int64_t[::1] first_cells  # By batch, and then the number of cells.
    cdef const int64_t[::1] labels  # By cell, as is the next.
    cdef const int64_t[::1] sizes
    cdef int64_t[:, ::1] leads  # [worker, cell]

    def __init__(self, Leads table, labels, Py_ssize_t label_count, int workers):
        super().__init__(table.store)
        if len(labels) != self.rows.count or not 0 <= labels.min() <= labels.max() < label_count:
            raise ValueError("These sums need a label for each row.")
        sizes = self.batch_sizes()
        firsts = np.arange(len(sizes) + 1, dtype=np.int64) * label_count
        keys, cells, counts = np.unique(
            np.repeat(firsts[:len(sizes)], sizes) + labels, return_inverse=True, return_counts=True
        )
        self.table, self.cells, self.labels = table, cells.astype(np.int32), keys % label_count
        self.sizes, self.first_cells = counts.astype(np.int64), np.searchsorted(keys, firsts).astype(np.int64)
        self.sums = np.zeros((self.store.count, label_count))
        self.leads = np.zeros((workers, len(keys) + 16), np.int64)  # No two share a cache line.

    cdef void do_column(self, int worker, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.store.variables + column
        cdef int64_t* leads = &self.leads[worker, 0]
        cdef Py_ssize_t i, batch, size, first = self.table.starts[column]
        cdef int64_t zero_lead
        for i in range(held_count(x, self.rows)):
            leads[self.cells[x.listed_rows[i] if x.zero_codes else i]] += self.table.at(first + i)
        for batch in range(self.rows.batch_count):
            size, zero_lead = self.rows.bounds[batch + 1] - self.rows.bounds[batch], 0
            for i in range(self.first_cells[batch], self.first_cells[batch + 1]):
                zero_lead -= leads[i]
            zero_lead //= size  # What brings the batch's sum to 0.
            for i in range(self.first_cells[batch], self.first_cells[batch + 1]):
                self.sums[column, self.labels[i]] += (leads[i] + zero_lead * self.sizes[i]) / <double>size
                leads[i] = 0
