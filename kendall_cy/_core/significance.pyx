"""The p-value of each column's tau with one target, from their ties among the rows that have both."""

from libc.math cimport NAN, lgamma, rint, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

import numpy as np

from .columns cimport EachColumn, held_count, skip_to
from .tails cimport Margin, Stratum, Tails, Ties, add_group, untied_pairs, whole
from .variables cimport Variable, Variables, gather, widen


cdef struct Workspace:
    int32_t* codes
    int32_t* x_sizes  # By level, with the missing rows before the first; so is the next.
    int32_t* y_sizes
    Stratum* strata
    Py_ssize_t stratum_count
    double untied_in_x  # Twice the pairs, as is the next.
    double untied_in_y
    int64_t rows
    bint has_pairs
    void* tails


# The levels at which a variable's second and third parts begin.
cdef struct Cuts:
    int32_t second
    int32_t third


cdef Cuts find_cuts(const int32_t* sizes, int32_t first, int64_t rows) noexcept nogil:
    """At the median. A level that holds half the rows is a part by itself."""
    cdef int32_t level = first
    cdef int64_t below = 0
    while 2 * (below + sizes[level]) < rows:
        below += sizes[level]
        level += 1
    cdef int64_t above = rows - below - sizes[level]
    if below and above and 2 * sizes[level] >= rows:
        return Cuts(level, level + 1)
    return Cuts(level if below > above else level + 1, 0x7FFFFFFF)


cdef inline int part_of(int32_t level, Cuts cuts) noexcept nogil:
    return (level >= cuts.second) + (level >= cuts.third)


cdef Margin margin_of(const int32_t* sizes, int32_t first, int64_t rows) noexcept nogil:
    """Of the levels from `first` on, which hold so many rows."""
    cdef Cuts cuts = find_cuts(sizes, first, rows)
    cdef Margin margin
    cdef Ties ties
    cdef int part
    cdef int32_t level = first
    for part in range(3):
        ties = Ties(0, 0, 0)
        while rows > 0 and part_of(level, cuts) == part:
            add_group(&ties, sizes[level])
            rows -= sizes[level]
            level += 1
        margin.parts[part] = ties
    return margin


cdef class Significance(EachColumn):
    """Subclasses list a column's strata. `y` has the target's code for each stored row."""

    cdef readonly double[::1] p
    cdef readonly int64_t[::1] counts  # The rows that have both values.
    cdef const double[::1] taus
    cdef const int32_t[::1] y
    cdef Workspace* workspaces

    def __init__(self, Variables store, y, taus, Py_ssize_t most_strata, int workers):
        super().__init__(store)
        if len(y) != self.rows.count or len(taus) != store.count:
            raise ValueError("A test needs y for each row, and tau for each column.")
        self.y, self.taus = y, taus
        self.p, self.counts = np.empty(store.count), np.empty(store.count, np.int64)
        cdef double[::1] log_factorials = np.empty(self.batch_sizes().max() + 1)
        cdef Py_ssize_t i
        for i in range(len(log_factorials)):
            log_factorials[i] = lgamma(i + 1)
        self.workspaces = <Workspace*>self.zeros(workers * sizeof(Workspace))
        for i in range(workers):
            tails = Tails(log_factorials)
            self.arrays.append(tails)
            self.workspaces[i].tails = <void*>tails
            self.workspaces[i].codes = self.integers(len(y))
            self.workspaces[i].x_sizes = self.integers(store.most_levels)
            self.workspaces[i].y_sizes = self.integers(len(y))
            self.workspaces[i].strata = <Stratum*>self.reserve(most_strata * sizeof(Stratum))

    cdef void list_strata(self, Workspace* own, const Variable* x) noexcept nogil:
        pass

    cdef void do_column(self, int worker, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.store.variables + column
        cdef Workspace own = self.workspaces[worker]
        memset(own.x_sizes - 1, 0, (x.levels + 1) * sizeof(int32_t))
        self.list_strata(&own, x)
        self.counts[column] = own.rows
        cdef double s = 0
        if own.stratum_count:  # Tau-b is S over the geometric mean of the untied pairs.
            s = rint(self.taus[column] * sqrt(own.untied_in_x * own.untied_in_y) / 2)
        self.p[column] = NAN
        if own.has_pairs:
            self.p[column] = (<Tails>own.tails).p_value(own.strata, own.stratum_count, s)


cdef inline void keep_if_both_vary(Workspace* own, Margin x, Margin y) noexcept nogil:
    if untied_pairs(whole(&x)) > 0 and untied_pairs(whole(&y)) > 0:
        own.strata[own.stratum_count].x = x
        own.strata[own.stratum_count].y = y
        own.stratum_count += 1


cdef class OrderedSignificance(Significance):
    """Each batch is a stratum."""

    cdef const int32_t[::1] y_sizes  # By level.
    cdef const int64_t[::1] y_firsts  # By batch: its first level; and then the number of levels.
    cdef const int64_t[::1] y_rows  # By batch, as is the next.
    cdef Margin* y_margins

    def __init__(self, Variables store, y, taus, int workers):
        super().__init__(store, y, taus, store.rows.batch_count, workers)
        starts = np.cumsum(self.batch_sizes()) - self.batch_sizes()
        self.y_sizes = np.bincount(y[y >= 0], minlength=1).astype(np.int32)
        self.y_rows = np.add.reduceat(y >= 0, starts, dtype=np.int64)
        ends = np.maximum.accumulate(np.maximum.reduceat(y, starts)) + 1
        self.y_firsts = np.concatenate([[0], ends]).astype(np.int64)
        self.y_margins = <Margin*>self.zeros(len(starts) * sizeof(Margin))
        cdef Py_ssize_t i
        for i in range(len(starts)):
            if self.y_rows[i]:
                self.y_margins[i] = margin_of(&self.y_sizes[0], <int32_t>self.y_firsts[i], self.y_rows[i])

    cdef void list_strata(self, Workspace* own, const Variable* x) noexcept nogil:
        cdef Py_ssize_t batch, i, stop, start = 0
        cdef int32_t first, zero
        cdef int64_t rows, listed
        cdef const int32_t* y = &self.y[0]
        cdef int32_t* missing = own.x_sizes - 1
        cdef Margin x_margin, y_margin
        gather(x, NULL, held_count(x, self.rows), own.codes)
        for batch in range(self.rows.batch_count):
            stop = skip_to(x, start, self.rows.bounds[batch + 1])
            zero = x.zero_codes[batch] if x.zero_codes else -1
            first, listed, missing[0] = zero if zero >= 0 else x.levels, 0, 0
            for i in range(start, stop):
                if y[x.listed_rows[i] if x.zero_codes else i] >= 0:
                    own.x_sizes[own.codes[i]] += 1
                    listed += 1
                    if 0 <= own.codes[i] < first:
                        first = own.codes[i]
            if zero >= 0:
                own.x_sizes[zero] += <int32_t>(self.y_rows[batch] - listed)
            rows = self.y_rows[batch] - missing[0]
            own.rows += rows
            if rows > 1:
                x_margin, y_margin = margin_of(own.x_sizes, first, rows), self.y_margins[batch]
                if missing[0]:
                    y_margin = self.y_where_present(own, x, batch, start, stop, rows)
                own.has_pairs = True
                own.untied_in_x += untied_pairs(whole(&x_margin))
                own.untied_in_y += untied_pairs(whole(&y_margin))
                keep_if_both_vary(own, x_margin, y_margin)
            start = stop

    cdef Margin y_where_present(
        self, Workspace* own, const Variable* x, Py_ssize_t batch, Py_ssize_t start, Py_ssize_t stop,
        int64_t rows,
    ) noexcept nogil:
        cdef Py_ssize_t i, first = self.y_firsts[batch], levels = self.y_firsts[batch + 1] - first
        memcpy(own.y_sizes + first, &self.y_sizes[first], levels * sizeof(int32_t))
        (own.y_sizes - 1)[0] = 0
        for i in range(start, stop):
            if own.codes[i] < 0:
                own.y_sizes[self.y[x.listed_rows[i] if x.zero_codes else i]] -= 1
        return margin_of(own.y_sizes, <int32_t>first, rows)


cdef class CensoredSignificance(Significance):
    """The events of each time, against the rows still at risk, are a stratum.

    That stays valid where follow-up depends on x, and shuffling the times does not.
    """

    cdef const int32_t[::1] order  # The rows of each batch, from the latest time to the earliest.

    def __init__(self, Variables store, y, taus, int workers):
        super().__init__(store, y, taus, len(np.unique(y)), workers)
        batches = np.repeat(np.arange(store.rows.batch_count), self.batch_sizes())
        self.order = np.lexsort((-y, batches)).astype(np.int32)

    cdef void list_strata(self, Workspace* own, const Variable* x) noexcept nogil:
        cdef Py_ssize_t batch
        widen(x, self.rows, own.codes)
        for batch in range(self.rows.batch_count):
            self.list_risk_sets(own, self.rows.bounds[batch], self.rows.bounds[batch + 1])

    cdef Cuts cuts_of(self, Workspace* own, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t row
        cdef int32_t first = 0x7FFFFFFF
        cdef int64_t rows = 0
        for row in range(start, stop):
            if own.codes[row] >= 0 and self.y[row] >= 0:
                own.x_sizes[own.codes[row]] += 1
                first, rows = min(first, own.codes[row]), rows + 1
        own.rows += rows
        cdef Cuts cuts = find_cuts(own.x_sizes, first, rows) if rows else Cuts(0, 0)
        for row in range(start, stop):
            own.x_sizes[own.codes[row]] = 0
        return cuts

    cdef void list_risk_sets(self, Workspace* own, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Cuts cuts = self.cuts_of(own, start, stop)
        cdef Margin at_risk, outcomes
        cdef Py_ssize_t i, end
        cdef int32_t code, time
        cdef double later, events, tied, size
        cdef Ties* part
        memset(&at_risk, 0, sizeof(Margin))
        while start < stop and self.y[self.order[start]] >= 0:
            time, end, later, events, tied = self.y[self.order[start]], start, whole(&at_risk).rows, 0, 0
            while end < stop and self.y[self.order[end]] == time:
                tied += own.x_sizes[own.codes[self.order[end]]]
                end += 1
            for i in range(start, end):
                code = own.codes[self.order[i]]
                if code >= 0:  # Its group of ties grows by one.
                    size, part = own.x_sizes[code], at_risk.parts + part_of(code, cuts)
                    part.rows += 1
                    part.squares += 2 * size + 1
                    part.cubes += 3 * size * (size + 1) + 1
                    own.x_sizes[code] += 1
                    events += 1
            start = end
            if time % 2 == 0 and events * later > 0:
                own.has_pairs = True
                own.untied_in_y += 2 * events * later
                own.untied_in_x += 2 * (events * later - tied)
                memset(&outcomes, 0, sizeof(Margin))
                add_group(outcomes.parts, events)
                add_group(outcomes.parts + 1, later)
                keep_if_both_vary(own, at_risk, outcomes)
