"""Turns values into dense ranks.

Short columns go through a sorting network, several at a time. Long ones are packed for NumPy's sort;
they lie end to end, column i from starts[i], since those of a sparse matrix differ in length.
"""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport INT64_MAX, INT64_MIN, int8_t, int16_t, int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

import numpy as np

from .pool cimport Work
from .dispatch cimport SORT_LANES, SORT_ROW_BITS, Kernels, active_kernels
from .variables cimport hash_slot


cdef extern from * nogil:
    int leading_zeros "__builtin_clzll"(uint64_t value)
    void prefetch "__builtin_prefetch"(const void* place)


cdef enum:
    TASK_COLUMNS = 8 * SORT_LANES
    ROW_MASK = (1 << SORT_ROW_BITS) - 1
    HASH_BITS = 16
    FEWEST_HASHED_ROWS = 512


ctypedef fused float_t:
    float
    double


ctypedef fused rank_t:
    int8_t
    int16_t


cdef struct Keyed:
    int64_t key
    int64_t row


MAX_NETWORK_ROWS = 1 << SORT_ROW_BITS


cdef class NetworkRanker(Work):
    """Ranks a float32 or float64 array of any strides, with at most MAX_NETWORK_ROWS rows."""

    cdef const Kernels* kernels
    cdef const char* values
    cdef Py_ssize_t[2] shape, strides
    cdef bint is_double
    cdef char* ranks
    cdef int width  # Bytes per rank.
    cdef int32_t* levels
    cdef int32_t* missing
    cdef double* scratch  # For each worker: the values, and then the keys.
    cdef Py_ssize_t scratch_size

    def __init__(self, values, ranks, levels, missing, int workers):
        cdef Py_buffer view
        cdef char[:, ::1] rank_bytes = ranks.view("i1")
        cdef int32_t[::1] level_view = levels, missing_view = missing
        self.arrays += [values, ranks, levels, missing]
        PyObject_GetBuffer(values, &view, PyBUF_STRIDES)
        self.values = <const char*>view.buf
        PyBuffer_Release(&view)
        self.shape, self.strides, self.is_double = values.shape, values.strides, values.itemsize == 8
        self.kernels, self.scratch_size = active_kernels(), (self.shape[1] + ROW_MASK + 1) * SORT_LANES
        self.width, self.ranks = ranks.itemsize, &rank_bytes[0, 0]
        self.levels, self.missing = &level_view[0], &missing_view[0]
        self.scratch = <double*>self.reserve(workers * self.scratch_size * sizeof(double))
        self.task_count = (self.shape[0] + TASK_COLUMNS - 1) // TASK_COLUMNS

    cdef void do(self, int worker, Py_ssize_t task) noexcept nogil:
        cdef Py_ssize_t first, count, lane, n = self.shape[1]
        cdef Py_ssize_t stop = min(self.shape[0], (task + 1) * TASK_COLUMNS)
        cdef double* values = self.scratch + worker * self.scratch_size
        cdef uint64_t* keys = <uint64_t*>(values + n * SORT_LANES)
        cdef const char* source
        cdef int unsettled
        cdef void* ranks
        cdef int32_t* levels
        cdef int32_t* missing
        first = task * TASK_COLUMNS
        while first < stop:
            count, source = min(SORT_LANES, stop - first), self.values + first * self.strides[0]
            if self.is_double:
                load_lanes(<const double*>source, self.strides, n, count, values)
            else:
                load_lanes(<const float*>source, self.strides, n, count, values)
            unsettled = self.kernels.sort_lanes(values, n, keys)
            for lane in range(count):
                ranks = self.ranks + (first + lane) * n * self.width
                levels, missing = &self.levels[first + lane], &self.missing[first + lane]
                levels[0], missing[0] = <int32_t>n, 0
                if not (unsettled >> lane) & 1 and self.width == 1:
                    rank_by_place(keys + lane, n, <int8_t*>ranks)
                elif not (unsettled >> lane) & 1:
                    rank_by_place(keys + lane, n, <int16_t*>ranks)
                elif self.width == 1:
                    rank_lane(values + lane, keys + lane, n, <int8_t*>ranks, levels, missing)
                else:
                    rank_lane(values + lane, keys + lane, n, <int16_t*>ranks, levels, missing)
            first += count


cdef inline void load_lanes(
    const float_t* source, const Py_ssize_t* strides, Py_ssize_t n, Py_ssize_t count, double* values
) noexcept nogil:
    cdef Py_ssize_t row, lane, down = strides[1]
    cdef const char* line = <const char*>source
    if strides[0] == sizeof(float_t) and count == SORT_LANES:
        for row in range(n):
            prefetch(line + 128)
            copy_lanes(<const float_t*>line, values + row * SORT_LANES)
            line += down
        return
    for lane in range(SORT_LANES):
        line = <const char*>source + min(lane, count - 1) * strides[0]
        for row in range(n):
            values[row * SORT_LANES + lane] = (<const float_t*>(line + row * down))[0]


cdef inline void copy_lanes(const float_t* source, double* values) noexcept nogil:
    cdef float_t own[SORT_LANES]  # The compiler knows that this overlaps nothing.
    cdef int lane
    memcpy(own, source, sizeof(own))
    for lane in range(SORT_LANES):
        values[lane] = own[lane]


cdef inline void rank_by_place(const uint64_t* keys, Py_ssize_t n, rank_t* ranks) noexcept nogil:
    cdef Py_ssize_t place
    for place in range(n):
        ranks[keys[place * SORT_LANES] & ROW_MASK] = <rank_t>place


cdef inline double value_at(const double* values, const uint64_t* keys, Py_ssize_t place) noexcept nogil:
    return values[(keys[place * SORT_LANES] & ROW_MASK) * SORT_LANES]


cdef void finish_sorting(const double* values, uint64_t* keys, Py_ssize_t n) noexcept nogil:
    """Orders the values that differ only in the bits that the keys left out."""
    cdef Py_ssize_t i, j
    for i in range(1, n):
        j = i
        while j and value_at(values, keys, j) < value_at(values, keys, j - 1):
            keys[j * SORT_LANES], keys[(j - 1) * SORT_LANES] = (
                keys[(j - 1) * SORT_LANES], keys[j * SORT_LANES]
            )
            j -= 1


cdef void rank_lane(
    const double* values, uint64_t* keys, Py_ssize_t n, rank_t* ranks, int32_t* levels, int32_t* missing
) noexcept nogil:
    cdef Py_ssize_t place, present = n
    while present and value_at(values, keys, present - 1) != value_at(values, keys, present - 1):
        present -= 1
        ranks[keys[present * SORT_LANES] & ROW_MASK] = -1
    cdef double value, last = value_at(values, keys, 0)
    cdef int32_t level = 0, descents = 0
    cdef uint64_t row
    for place in range(present):
        row = keys[place * SORT_LANES] & ROW_MASK
        value = values[row * SORT_LANES]
        level += value > last
        descents += value < last
        ranks[row], last = <rank_t>level, value
    levels[0], missing[0] = level + (present > 0), <int32_t>(n - present)
    if descents:
        finish_sorting(values, keys, present)
        rank_lane(values, keys, n, ranks, levels, missing)


def key_floats(const double[::1] values, int64_t[::1] keys, uint8_t[::1] absent):
    """Integers in the order of the floats. Returns whether any float was NaN."""
    cdef const double* source = &values[0]
    cdef int64_t* target = &keys[0]
    cdef Py_ssize_t i, size = values.shape[0]
    cdef int64_t bits, magnitude, any_absent = 0
    with nogil:
        for i in range(size):
            memcpy(&bits, source + i, 8)
            magnitude = bits & INT64_MAX
            target[i] = (magnitude ^ (bits >> 63)) - (bits >> 63)  # Both zeros become 0.
            any_absent |= 0x7FF0000000000000LL - magnitude
        if any_absent < 0:
            for i in range(size):
                absent[i] = source[i] != source[i]
    return any_absent < 0


cdef inline int bit_length(uint64_t value) noexcept nogil:
    return 64 - leading_zeros(value) if value else 0


cdef uint64_t find_span(
    const int64_t* keys, const uint8_t* absent, Py_ssize_t n, int64_t* least
) noexcept nogil:
    cdef int64_t low = INT64_MAX, high = INT64_MIN
    cdef Py_ssize_t i
    for i in range(n):
        if absent == NULL or not absent[i]:
            low, high = min(low, keys[i]), max(high, keys[i])
    least[0] = low
    return <uint64_t>high - <uint64_t>low if low <= high else 0


cdef void rank_by_table(
    const int64_t* keys, const uint8_t* absent, Py_ssize_t n, int64_t least, Py_ssize_t span,
    int32_t* table, int32_t* ranks, int32_t* levels, int32_t* missing,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef int32_t level = 0, is_used, lacking = 0
    memset(table, 0, (span + 1) * sizeof(int32_t))
    for i in range(n):
        if absent == NULL or not absent[i]:
            table[keys[i] - least] = 1
    for i in range(span + 1):
        is_used = table[i]
        table[i] = level
        level += is_used
    for i in range(n):
        if absent == NULL or not absent[i]:
            ranks[i] = table[keys[i] - least]
        else:
            ranks[i] = -1
            lacking += 1
    levels[0], missing[0] = level, lacking


cdef int compare_keys(const void* a, const void* b) noexcept nogil:
    cdef int64_t first = (<const Keyed*>a).key, second = (<const Keyed*>b).key
    return (first > second) - (first < second)


cdef bint rank_by_hash(
    const int64_t* keys, const uint8_t* absent, Py_ssize_t n, uint64_t* scratch, int32_t* ranks,
    int32_t* levels, int32_t* missing,
) noexcept nogil:
    """Sorts only the distinct keys, and fails as soon as they prove to be many. `scratch` has n words.

    This makes MIM 2.4 times faster on a million rows of two decimals.
    """
    cdef int bits = min(HASH_BITS, bit_length(n) - 2)
    cdef Py_ssize_t i, slot, slots = 1 << bits, count = 0, lacking = 0
    cdef int32_t* numbers = <int32_t*>scratch  # Of each slot's key, in the order of first sight.
    cdef Keyed* distinct = <Keyed*>(numbers + slots)
    memset(numbers, -1, slots * sizeof(int32_t))
    for i in range(n):
        if absent != NULL and absent[i]:
            ranks[i], lacking = -1, lacking + 1
            continue
        slot = hash_slot(keys[i] ^ (keys[i] >> 32), bits)
        while numbers[slot] >= 0 and distinct[numbers[slot]].key != keys[i]:
            slot = (slot + 1) & (slots - 1)
        if numbers[slot] < 0:
            if count == slots // 4:
                return False
            distinct[count], numbers[slot] = Keyed(keys[i], count), <int32_t>count
            count += 1
        ranks[i] = numbers[slot]
    qsort(distinct, count, sizeof(Keyed), compare_keys)
    cdef int32_t* rank_of = numbers + 1
    (rank_of - 1)[0] = -1
    for i in range(count):
        rank_of[distinct[i].row] = <int32_t>i
    for i in range(n):
        ranks[i] = rank_of[ranks[i]]
    levels[0], missing[0] = <int32_t>count, <int32_t>lacking
    return True


def rank_or_pack(
    const int64_t[::1] keys, const uint8_t[::1] absent, const int64_t[::1] starts, uint64_t[::1] packed,
    int32_t[::1] ranks, int32_t[::1] levels, int32_t[::1] missing, int64_t[::1] unranked,
):
    """Ranks the columns of narrow span or few values, and packs the others for sorting; returns their number.

    A plain sort of the packed words orders the rows:

        | is missing | the leading bits of the key, less the least | row |
              63
    """
    cdef Py_ssize_t column, start, i, n, count = 0
    cdef int row_bits, shift
    cdef const uint8_t* lacks = NULL
    cdef const int64_t* key
    cdef uint64_t* words
    cdef uint64_t span
    cdef int64_t least
    with nogil:
        for column in range(levels.shape[0]):
            start, n = starts[column], starts[column + 1] - starts[column]
            key, words, row_bits = &keys[start], &packed[start], bit_length(n)
            if absent is not None:
                lacks = &absent[start]
            span = find_span(key, lacks, n, &least)
            if span < <uint64_t>(2 * n):
                rank_by_table(
                    key, lacks, n, least, span, <int32_t*>words, &ranks[start],
                    &levels[column], &missing[column],
                )
                continue
            if n >= FEWEST_HASHED_ROWS and rank_by_hash(
                key, lacks, n, words, &ranks[start], &levels[column], &missing[column]
            ):
                continue
            shift = max(0, bit_length(span) + row_bits - 63)
            for i in range(n):
                words[i] = (((<uint64_t>key[i] - <uint64_t>least) >> shift) << row_bits) | <uint64_t>i
            if lacks != NULL:
                for i in range(n):
                    words[i] |= <uint64_t>(lacks[i] != 0) << 63
            unranked[count] = column
            count += 1
    return count


cdef int32_t rank_run(
    const uint64_t* words, Py_ssize_t n, uint64_t row_mask, const int64_t* keys, int32_t level,
    Keyed* run, int32_t* ranks,
) noexcept nogil:
    """Ranks rows whose keys share their leading bits, from `level`; returns the next level."""
    cdef Py_ssize_t i
    cdef bint is_tied = True
    for i in range(n):
        ranks[words[i] & row_mask] = level
        is_tied &= keys[words[i] & row_mask] == keys[words[0] & row_mask]
    if not is_tied:
        for i in range(n):
            run[i] = Keyed(keys[words[i] & row_mask], words[i] & row_mask)
        qsort(run, n, sizeof(Keyed), compare_keys)
        for i in range(n):
            level += i > 0 and run[i].key != run[i - 1].key
            ranks[run[i].row] = level
    return level + 1


def rank_packed(
    const int64_t[::1] keys, const int64_t[::1] starts, const uint64_t[::1] packed,
    const int64_t[::1] columns, int32_t[::1] ranks, int32_t[::1] levels, int32_t[::1] missing,
):
    """Finishes the columns that rank_or_pack packed, once they are sorted."""
    cdef Py_ssize_t i, first, start, stop, present, n
    cdef uint64_t row_mask
    cdef int64_t[:, ::1] run = np.empty((np.diff(starts).max(), 2), np.int64)
    cdef const uint64_t* words
    cdef int32_t* rank
    cdef int32_t level
    with nogil:
        for i in range(columns.shape[0]):
            first, n = starts[columns[i]], starts[columns[i] + 1] - starts[columns[i]]
            words, rank, row_mask = &packed[first], &ranks[first], (<uint64_t>1 << bit_length(n)) - 1
            present, start, level = n, 0, 0
            while present and words[present - 1] >> 63:
                present -= 1
                rank[words[present] & row_mask] = -1
            while start < present:
                stop = start + 1
                while stop < present and (words[stop] ^ words[start]) <= row_mask:
                    stop += 1
                if stop == start + 1:
                    rank[words[start] & row_mask] = level
                    level += 1
                else:
                    level = rank_run(
                        words + start, stop - start, row_mask, &keys[first], level,
                        <Keyed*>&run[0, 0], rank,
                    )
                start = stop
            levels[columns[i]], missing[columns[i]] = level, <int32_t>(n - present)
