"""The pairs, inversions and ties of a sequence of ranks, within groups of its places.

Groups of like size are merge-sorted side by side, one to a lane. That halves the time of JMI on a
million rows of two decimals.
"""

from libc.string cimport memset

from ..dispatch cimport GROUP_LANES, GROUP_LEVELS, GROUP_ROWS, NEAR_ROWS, active_kernels
from ..variables cimport add_span, sort_by_code


cdef enum:
    SMALL_GAP = 32  # Places between short groups that are quicker to pass over than to skip.
    FEWEST_LANES = 12  # With fewer in use, the groups are quicker one by one.


cdef inline void add_group(Groups* groups, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """Groups are added from left to right."""
    cdef Span* last = groups.near.spans + groups.near.count - 1
    cdef Py_ssize_t place
    if stop - start > NEAR_ROWS:
        add_span(&groups.long, start, stop)
    elif stop - start > 1:
        if groups.near.count and start - last.stop <= SMALL_GAP:
            memset(groups.reach + last.stop, 0, SMALL_GAP * sizeof(int32_t))
            last.stop = <int32_t>stop
        else:
            add_span(&groups.near, start, stop)
        for place in range(NEAR_ROWS):  # A fixed length is quicker than the group's own.
            groups.reach[start + place] = <int32_t>(stop - start - 1) - <int32_t>place


cdef void group_by_ends(Groups* groups, const int32_t* ends, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    groups.long.count = groups.near.count = 0
    for i in range(count):
        add_group(groups, ends[i - 1] if i else 0, ends[i])


cdef Py_ssize_t find_ends(
    const int32_t* first, const int32_t* second, Py_ssize_t n, int32_t* ends
) noexcept nogil:
    """Lists the ends of the runs of places that are equal in both arrays, and returns their number."""
    cdef Py_ssize_t place, count = 0
    for place in range(1, n):
        ends[count] = <int32_t>place
        count += ((first[place] ^ first[place - 1]) | (second[place] ^ second[place - 1])) != 0
    ends[count] = <int32_t>n
    return count + (n > 0)


cdef inline Py_ssize_t size_of(Span span) noexcept nogil:
    return span.stop - span.start


cdef class InversionCounter(Scratch):
    """Takes up to `rows` values, each below `levels` or -1. It works in the sorter's arrays."""

    def __init__(self, Py_ssize_t rows, Sorter sorter):
        self.kernels, self.sorter = active_kernels(), sorter
        self.by_size = <Span*>self.integers(rows)
        self.keys = <int16_t*>self.reserve(min(GROUP_ROWS, 2 * rows // FEWEST_LANES + 8) * GROUP_LANES * 2)

    cdef void reserve_groups(self, Groups* groups, Py_ssize_t rows) except *:
        groups.long.spans = <Span*>self.integers(2 * rows // NEAR_ROWS)
        groups.near.spans = <Span*>self.integers(2 * rows // SMALL_GAP)
        groups.reach = self.integers(rows)

    cdef void add_alone(self, const int32_t* values, Span span, PairCounts* total) noexcept nogil:
        cdef int32_t* work = self.sorter.keys
        self.kernels.add_inversions(values + span.start, size_of(span), work, self.sorter.spare, total)

    cdef Py_ssize_t sort_by_size(self, const Spans* spans) noexcept nogil:
        """Fills by_size, to within eight places. Returns how many fit a lane; the rest follow those."""
        cdef int32_t* sizes = self.sorter.keys
        cdef int32_t* order = self.sorter.spare
        cdef Py_ssize_t i, size, most = 0
        for i in range(spans.count):
            size = size_of(spans.spans[i])
            sizes[i] = <int32_t>((size - 1) >> 3) if size <= GROUP_ROWS else -1
            most = max(most, sizes[i])
        cdef Py_ssize_t count = sort_by_code(sizes, most + 1, NULL, spans.count, order, self.sorter.ends)
        for i in range(spans.count):
            self.by_size[i] = spans.spans[order[i]]
        return count

    cdef PairCounts in_spans(self, const int32_t* values, int32_t levels, const Spans* spans) noexcept nogil:
        cdef PairCounts total = PairCounts(0, 0, 0)
        cdef const Span* each = spans.spans
        cdef Py_ssize_t i, first, size, fitting = 0, left = spans.count
        if left >= FEWEST_LANES and levels <= GROUP_LEVELS:
            fitting, each = self.sort_by_size(spans), self.by_size
        while left:  # The longest of those left shares the lanes with the next ones, if they fill enough.
            first, size = max(0, left - GROUP_LANES), 0
            if left <= fitting:
                for i in range(first, left):
                    size += size_of(each[i])
            if size >= FEWEST_LANES * size_of(each[left - 1]):
                self.kernels.add_group_inversions(
                    values, each + first, <int>(left - first), self.keys, &total
                )
                left = first
            else:
                left -= 1
                self.add_alone(values, each[left], &total)
        return total

    cdef PairCounts in_groups(
        self, const int32_t* values, int32_t levels, const Groups* groups
    ) noexcept nogil:
        cdef PairCounts total = self.in_spans(values, levels, &groups.long)
        cdef Py_ssize_t i
        cdef Span span
        for i in range(groups.near.count):
            span = groups.near.spans[i]
            self.kernels.add_near_inversions(
                values + span.start, groups.reach + span.start, size_of(span), &total
            )
        return total
