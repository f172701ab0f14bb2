"""The ranks of short columns, side by side.

    tile:  row 0  | col 0 | col 1 | ... | col 63 |     one byte a rank, or two for 32 columns
           row 1  | col 0 | col 1 | ... | col 63 |
"""

from libc.stdint cimport INT8_MAX, INT16_MAX, int16_t
from libc.string cimport memset

from ..dispatch cimport TILE_LANES, transpose_bytes
from ..variables cimport widen

MAX_BYTE_LEVELS = 255


def columns_per_tile(Variables store):
    return TILE_LANES if store.most_levels <= MAX_BYTE_LEVELS else TILE_LANES // 2


def tile_bytes(Variables store):
    return (store.rows.count + 1) * TILE_LANES


cdef class RankTiles(Work):
    """Each tile ends in a row of missing values, which pads the lists of pairs."""

    def __init__(self, Variables store, int workers):
        if store.most_levels > INT16_MAX:
            raise ValueError(f"Tiles need columns of at most {INT16_MAX} levels.")
        self.store, self.lanes, self.tile_bytes = store, columns_per_tile(store), tile_bytes(store)
        self.width = TILE_LANES // self.lanes
        self.task_count = (store.count + self.lanes - 1) // self.lanes
        self.ranks = <int8_t*>self.reserve(self.task_count * self.tile_bytes)
        self.codes = <int32_t**>self.reserve(workers * sizeof(void*))
        self.lines = <int8_t**>self.reserve(workers * sizeof(void*))
        for worker in range(workers):
            self.codes[worker] = self.integers(store.rows.count)
            self.lines[worker] = <int8_t*>self.reserve(self.tile_bytes)

    cdef void do(self, int worker, Py_ssize_t tile) noexcept nogil:
        cdef Py_ssize_t columns[TILE_LANES]
        cdef Py_ssize_t lane, count = min(self.lanes, self.store.count - tile * self.lanes)
        for lane in range(count):
            columns[lane] = tile * self.lanes + lane
        self.fill(columns, count, self.codes[worker], self.lines[worker], self.ranks + tile * self.tile_bytes)

    cdef void fill(
        self, const Py_ssize_t* columns, Py_ssize_t count, int32_t* codes, int8_t* spare, int8_t* tile
    ) noexcept nogil:
        cdef const int8_t* lines[TILE_LANES]
        cdef Py_ssize_t lane, row, rows = self.store.rows.count
        cdef int8_t* line
        cdef int16_t* shorts
        codes[rows] = -1
        if count < self.lanes:
            memset(tile, 0, self.tile_bytes)
        for lane in range(count):
            widen(self.store.variables + columns[lane], &self.store.rows, codes)
            # Moved so that the missing -1 wraps around to the greatest number.
            if self.width == 1:
                lines[lane] = line = spare + lane * (rows + 1)
                for row in range(rows + 1):
                    line[row] = <int8_t>(codes[row] + INT8_MAX + 1)
            else:
                shorts = <int16_t*>tile + lane
                for row in range(rows + 1):
                    shorts[row * (TILE_LANES // 2)] = <int16_t>(codes[row] + INT16_MAX + 1)
        if self.width == 1:
            transpose_bytes(lines, count, rows + 1, tile, TILE_LANES)
