"""The non-zeros of sparse columns, as the overlaps counter walks them: by column, and by row.

Levels are in a rotated order: the positive ones ascending, and then the negative ones ascending.
`overlaps` says why.
"""

from libc.string cimport memset

import numpy as np

from .counter cimport rely_on
from ..columns cimport skip_to
from ..variables cimport Variable, Variables, gather, sort_by_code

MOST_TILE_COLUMNS = 0xFFFF
SEGMENT_BYTES = sizeof(Segment)


cdef class ByColumn(EachColumn):
    def __init__(self, Variables store, int workers):
        super().__init__(store)
        rely_on(store.sparse_count == store.count and not store.incomplete_count, "complete sparse columns")
        cdef Py_ssize_t i, batches = self.rows.batch_count
        self.segments = <Segment*>self.reserve(store.count * batches * sizeof(Segment))
        self.first_rows = <int64_t*>self.zeros((store.count + 1) * sizeof(int64_t))
        self.first_starts = <int64_t*>self.zeros((store.count + 1) * sizeof(int64_t))
        for i in range(store.count):
            self.first_rows[i + 1] = self.first_rows[i] + store.variables[i].listed_count
            self.first_starts[i + 1] = self.first_starts[i] + store.variables[i].levels + 2 * batches
        self.listed = self.integers(self.first_rows[store.count])
        self.starts = self.integers(self.first_starts[store.count])
        self.codes = np.empty((workers, self.rows.count), np.int32)

    cdef void do_column(self, int worker, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.store.variables + column
        cdef int32_t* codes = &self.codes[worker, 0]
        cdef int32_t* rows = self.listed + self.first_rows[column]
        cdef int32_t* starts = self.starts + self.first_starts[column]
        cdef Py_ssize_t batch, stop, start = 0
        cdef Segment* own
        gather(x, NULL, x.listed_count, codes)
        for batch in range(self.rows.batch_count):
            stop = skip_to(x, start, self.rows.bounds[batch + 1])
            own = self.segments + column * self.rows.batch_count + batch
            own[0] = rotate(codes + start, stop - start, x.zero_codes[batch])
            sort_by_code(
                codes + start, own.levels, x.listed_rows + start, own.count, rows + start, starts + 1
            )
            starts[0], own.rows, own.starts = 0, rows + start, starts
            sum_up(own)
            starts, start = starts + own.levels + 1, stop

    cdef int64_t tied_pairs(self, Py_ssize_t column) noexcept nogil:
        """Those of two zeros too."""
        cdef const Segment* own = self.segments + column * self.rows.batch_count
        cdef Py_ssize_t batch
        cdef int64_t zeros, total = 0
        for batch in range(self.rows.batch_count):
            zeros = self.rows.bounds[batch + 1] - self.rows.bounds[batch] - own[batch].count
            total += own[batch].tied_pairs + pairs_of(zeros)
        return total


cdef Segment rotate(int32_t* codes, Py_ssize_t count, int32_t zero) noexcept nogil:
    """Turns one batch's codes into levels. Where no row is zero, all count as positive."""
    cdef Segment segment
    cdef Py_ssize_t i
    memset(&segment, 0, sizeof(Segment))
    if not count:
        return segment
    cdef int32_t least = codes[0], greatest = codes[0]
    for i in range(count):
        least, greatest = min(least, codes[i]), max(greatest, codes[i])
    if zero < 0:
        zero = least - 1
    cdef int32_t positive = max(0, greatest - zero)
    for i in range(count):
        codes[i] = codes[i] - zero - 1 if codes[i] > zero else positive + codes[i] - least
    segment.count, segment.positive_levels = <int32_t>count, positive
    segment.levels = positive + max(0, zero - least)
    return segment


cdef void sum_up(Segment* segment) noexcept nogil:
    cdef int32_t level
    cdef int64_t size
    segment.sign_sum = 2 * segment.starts[segment.positive_levels] - segment.count
    for level in range(segment.levels):
        size = segment.starts[level + 1] - segment.starts[level]
        segment.tied_pairs += pairs_of(size)


cdef class ByRow(Work):
    """Each tile of columns is a CSR matrix of its own, so that what is gathered stays in the cache."""

    def __init__(self, ByColumn columns, Py_ssize_t tile_columns):
        rely_on(0 < tile_columns <= MOST_TILE_COLUMNS, f"tiles of up to {MOST_TILE_COLUMNS} columns")
        cdef Py_ssize_t tile, count = columns.store.count
        self.columns, self.tile_columns = columns, tile_columns
        self.task_count = (count + tile_columns - 1) // tile_columns
        self.starts = <int64_t*>self.reserve(self.task_count * (columns.rows.count + 2) * sizeof(int64_t))
        self.lanes = <uint16_t*>self.reserve(columns.first_rows[count] * sizeof(uint16_t))
        self.levels = self.integers(columns.first_rows[count])
        for tile in range(0, count, tile_columns):
            size = columns.first_rows[min(count, tile + tile_columns)] - columns.first_rows[tile]
            self.largest_tile = max(self.largest_tile, size)

    cdef void do(self, int worker, Py_ssize_t tile) noexcept nogil:
        cdef Py_ssize_t rows = self.columns.rows.count, batches = self.columns.rows.batch_count
        cdef Py_ssize_t i, column, level, first = tile * self.tile_columns
        cdef Py_ssize_t stop = min(self.columns.store.count, first + self.tile_columns)
        cdef int64_t* starts = self.starts + tile * (rows + 2)
        cdef int64_t place
        cdef uint16_t lane
        cdef const Segment* own
        memset(starts, 0, (rows + 2) * sizeof(int64_t))
        starts[0] = starts[1] = self.columns.first_rows[first]
        for place in range(self.columns.first_rows[first], self.columns.first_rows[stop]):
            starts[self.columns.listed[place] + 2] += 1
        for i in range(rows):
            starts[i + 2] += starts[i + 1]
        for column in range(first * batches, stop * batches):  # Each start moves on to the next row's.
            own, lane = self.columns.segments + column, <uint16_t>(column // batches - first)
            for level in range(own.levels):
                for i in range(own.starts[level], own.starts[level + 1]):
                    place = starts[own.rows[i] + 1]
                    self.lanes[place], self.levels[place] = lane, <int32_t>level
                    starts[own.rows[i] + 1] = place + 1
