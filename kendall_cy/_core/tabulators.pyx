"""Tables of three Kendall variables in O(n log n), for each kind of target.

Ranks in different batches never tie, and rise from batch to batch, so pairs that cross batches
add no ties and no inversions. Batches matter only to the number of pairs.
"""

from libc.stdint cimport INT64_MIN
from libc.string cimport memcpy, memset

from .counter cimport GIVEN, TARGET
from .dispatch cimport GREATER, LESS, NEAR_ROWS, TIED, Span, active_kernels, tree_size
from .measures cimport PAIR_CELLS, X, Y, Z
from .variables cimport add_span, count_up, gather, sort_by_code, split_into_batches


cdef class Tabulator(Scratch):
    """Takes dense variables of up to `rows` rows. It keeps tied pairs, whatever their kind."""

    def __init__(self, Py_ssize_t rows):
        self.kernels, self.sorter = active_kernels(), Sorter(rows)

    cdef void fix(self, const Rows* rows, const Variable* y, const Variable* z, bint has_z) noexcept nogil:
        """Unless `has_z`, z is a constant."""
        self.rows, self.y, self.z, self.has_z = rows[0], y[0], z[0], has_z

    cdef void tabulate(self, const Variable* x, int64_t** known, int64_t* tables) noexcept nogil:
        """Fills tables[target][z][y][x]. known[role] is NULL, or keeps the concordance with x."""


# An ordered target: from ties and inversions

cdef inline void add_group(Groups* groups, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """Groups are added from left to right."""
    cdef Py_ssize_t place
    if stop - start > NEAR_ROWS:
        add_span(&groups.long, start, stop)
    elif stop - start > 1:
        memset(groups.reach + groups.places, 0, (start - groups.places) * sizeof(int32_t))
        for place in range(start, stop):
            groups.reach[place] = <int32_t>(stop - 1 - place)
        groups.places = stop


cdef void find_groups(
    Groups* groups, const int32_t* first, const int32_t* second, Py_ssize_t n
) noexcept nogil:
    """The runs of places that are equal in both arrays."""
    cdef Py_ssize_t place, start = 0
    groups.long.count = groups.places = 0
    for place in range(1, n + 1):
        if place == n or first[place] != first[start] or second[place] != second[start]:
            add_group(groups, start, place)
            start = place


cdef inline int64_t concordance_within(
    Moments* moments, int first, int second, int within, int64_t discordant
) noexcept nogil:
    cdef const int64_t* tied = moments.tied
    return (
        tied[within] - tied[within | first] - tied[within | second]
        + tied[within | first | second] - 2 * discordant
    )


cdef void fill_table(const Moments* moments, int64_t* table) noexcept nogil:
    """The ordered pairs in each cell [z][y][x]. docs/architecture.md derives the formula."""
    cdef int64_t exactly[8]
    cdef int signs[3]
    cdef int subset, bit, cell, zeros, untied, i, j, both
    cdef int64_t total, moment
    for subset in range(8):
        exactly[subset] = moments.tied[subset]
    for bit in range(3):
        for subset in range(8):
            if not (subset >> bit) & 1:
                exactly[subset] -= exactly[subset | (1 << bit)]
    for cell in range(PAIR_CELLS // 2 + 1):
        signs[0], signs[1], signs[2] = cell % 3 - TIED, cell // 3 % 3 - TIED, cell // 9 - TIED
        zeros = X * (signs[0] == 0) | Y * (signs[1] == 0) | Z * (signs[2] == 0)
        total = exactly[zeros]
        for i in range(3):
            for j in range(i):
                both = (1 << i) | (1 << j)
                moment = moments.tied_concordance[both]
                if not zeros:
                    moment = moments.concordance[both] - moment
                total += signs[i] * signs[j] * moment
        # Halved before it is doubled: the sum of four moments alone can come close to 2^63.
        untied = (signs[0] != 0) + (signs[1] != 0) + (signs[2] != 0)
        table[cell] = table[PAIR_CELLS - 1 - cell] = total >> (untied - 1) if untied else 2 * total


def table_of_moments(tied, concordance, tied_concordance):
    """fill_table for tests, which cannot hold the two billion rows that reach its limit."""
    cdef Moments moments
    cdef int64_t table[PAIR_CELLS]
    moments.tied, moments.concordance, moments.tied_concordance = tied, concordance, tied_concordance
    fill_table(&moments, table)
    return table


cdef class OrdinalTabulator(Tabulator):
    def __init__(self, Py_ssize_t rows):
        super().__init__(rows)
        cdef int role
        for role in range(2):
            self.orders[role].rows = self.integers(rows)
            self.orders[role].batches.spans = <Span*>self.integers(rows)
            self.reserve_groups(&self.orders[role].ties, rows)
        self.reserve_groups(&self.shared_ties, rows)
        self.reserve_groups(&self.own_ties, rows)
        self.given_ranks, self.ranks = self.integers(rows), self.integers(rows)
        self.moved = self.integers(rows)
        self.work, self.spare = self.sorter.keys, self.sorter.spare  # Never in use at the same time.

    cdef void reserve_groups(self, Groups* groups, Py_ssize_t rows) except *:
        groups.long.spans, groups.reach = <Span*>self.integers(2 * rows // NEAR_ROWS), self.integers(rows)

    cdef void fix(self, const Rows* rows, const Variable* y, const Variable* z, bint has_z) noexcept nogil:
        Tabulator.fix(self, rows, y, z, has_z)
        self.is_prepared = self.orders[TARGET].is_ready = self.orders[GIVEN].is_ready = False

    cdef Order* order(self, int role) noexcept nogil:
        cdef Order* order = &self.orders[role]
        if order.is_ready:
            return order
        cdef const Variable* first = &self.y if role == TARGET else &self.z
        cdef const Variable* second = &self.z if role == TARGET else &self.y
        cdef Py_ssize_t i, n = self.rows.count
        if first.is_strict and not second.has_missing:
            gather(first, NULL, n, self.work)
            for i in range(n):
                order.rows[self.work[i]] = <int32_t>i
        else:
            count_up(order.rows, n)
            if self.has_z:
                n = self.sorter.sort(second, order.rows, n)
            n = self.sorter.sort(first, order.rows, n)
        order.count, order.batches.count, order.is_ready = n, 0, True
        split_into_batches(&self.rows, order.rows, 0, n, &order.batches)
        gather(first, order.rows, n * first.has_ties, self.work)
        find_groups(&order.ties, self.work, self.work, n * first.has_ties)
        return order

    cdef void prepare(self) noexcept nogil:
        cdef Order* order = self.order(TARGET)
        cdef Py_ssize_t n = order.count if self.y.has_ties and self.z.has_ties else 0
        gather(&self.z, order.rows, order.count, self.given_ranks)
        gather(&self.y, order.rows, n, self.work)
        find_groups(&self.shared_ties, self.work, self.given_ranks, n)
        self.fixed_disorder.pairs, self.is_prepared = -1, True

    cdef Disorder disorder(self, const int32_t* values, const Spans* spans) noexcept nogil:
        cdef Disorder total = Disorder(0, 0, 0)
        cdef Py_ssize_t i
        for i in range(spans.count):
            self.kernels.add_disorder(
                values + spans.spans[i].start, spans.spans[i].stop - spans.spans[i].start,
                self.work, self.spare, &total,
            )
        return total

    cdef Disorder disorder_in(self, const int32_t* values, const Groups* groups) noexcept nogil:
        cdef Disorder total = self.disorder(values, &groups.long)
        self.kernels.add_near_disorder(values, groups.reach, groups.places, &total)
        return total

    cdef int64_t inversions(self, const Variable* x, int role) noexcept nogil:
        cdef Order* order = self.order(role)
        gather(x, order.rows, order.count, self.ranks)
        return self.disorder(self.ranks, &order.batches).inversions

    cdef int64_t relate(self, const Variable* x, int role, int64_t* known, Moments* moments) noexcept nogil:
        """Fills the moments of x with one fixed variable; returns the inversions in its ties.

        Leaves x in self.ranks, in that variable's order.
        """
        cdef Order* order = self.order(role)
        cdef const Variable* fixed = &self.y if role == TARGET else &self.z
        cdef int other = Y if role == TARGET else Z
        cdef bint is_constant
        gather(x, order.rows, order.count, self.ranks)
        cdef Disorder whole, within = self.disorder_in(self.ranks, &order.ties)
        moments.tied[other], moments.tied[X | other] = within.pairs, within.ties

        if self.z.has_missing if role == TARGET else self.y.has_missing:
            known = NULL  # This table has fewer rows than the remembered one.
        # One of the two roles has to count the pairs and the ties of x.
        cdef bint may_skip = self.has_z and (role == TARGET or moments.tied[0] >= 0)
        if may_skip and known != NULL and known[0] != INT64_MIN:
            moments.concordance[X | other] = known[0]
        else:
            is_constant = fixed.levels == self.rows.batch_count and not fixed.has_missing
            whole = within if is_constant else self.disorder(self.ranks, &order.batches)
            moments.tied[0], moments.tied[X] = whole.pairs, whole.ties
            moments.concordance[X | other] = concordance_within(
                moments, X, other, 0, whole.inversions - within.inversions
            )
            if known != NULL:
                known[0] = moments.concordance[X | other]
        return within.inversions

    cdef int64_t discordant_fixed(self, const Variable* x) noexcept nogil:
        """The discordant pairs of y and z, over the rows where x is present."""
        cdef Order* order = self.order(TARGET)
        cdef Py_ssize_t i
        if x.has_missing:
            for i in range(order.count):
                self.moved[i] = self.given_ranks[i] | (self.ranks[i] >> 31)
            return self.disorder(self.moved, &order.batches).inversions
        if self.fixed_disorder.pairs < 0:
            self.fixed_disorder = self.disorder(self.given_ranks, &order.batches)
        return self.fixed_disorder.inversions

    cdef Disorder fixed_disorder_in_ties(self, const Variable* x) noexcept nogil:
        """That of z in the order of y, among the pairs that are tied in x."""
        cdef int32_t* ends = self.sorter.ends
        cdef Py_ssize_t level
        if not x.has_ties:
            return Disorder(0, 0, 0)
        sort_by_code(self.ranks, x.levels, self.given_ranks, self.order(TARGET).count, self.moved, ends)
        self.own_ties.long.count = self.own_ties.places = 0
        for level in range(x.levels):
            add_group(&self.own_ties, ends[level - 1] if level else 0, ends[level])
        return self.disorder_in(self.moved, &self.own_ties)

    cdef void count_three(self, const Variable* x, int64_t** known, Moments* moments) noexcept nogil:
        if not self.is_prepared:
            self.prepare()
        moments.tied[0] = -1
        cdef int64_t in_y = self.relate(x, TARGET, known[TARGET], moments)
        cdef Disorder in_both = self.disorder_in(self.ranks, &self.shared_ties)
        cdef int64_t fixed = self.discordant_fixed(x), in_x = self.fixed_disorder_in_ties(x).inversions
        cdef int64_t in_z = self.relate(x, GIVEN, known[GIVEN], moments)
        moments.tied[Y | Z], moments.tied[X | Y | Z] = in_both.pairs, in_both.ties
        moments.concordance[Y | Z] = concordance_within(moments, Y, Z, 0, fixed)
        cdef int64_t* tied = moments.tied_concordance
        tied[Y | Z] = concordance_within(moments, Y, Z, X, in_x)
        tied[X | Z] = concordance_within(moments, X, Z, Y, in_y - in_both.inversions)
        tied[X | Y] = concordance_within(moments, X, Y, Z, in_z - in_both.inversions)

    cdef void tabulate(self, const Variable* x, int64_t** known, int64_t* tables) noexcept nogil:
        cdef Moments moments
        cdef int subset
        memset(&moments, 0, sizeof(Moments))
        if self.has_z:
            self.count_three(x, known, &moments)
        else:  # A constant z is tied wherever the others are counted.
            self.relate(x, TARGET, known[TARGET], &moments)
            for subset in range(Z):
                moments.tied[Z | subset] = moments.tied[subset]
            moments.tied_concordance[X | Y] = moments.concordance[X | Y]
        fill_table(&moments, tables)


# Classes and censored times: from profiles. A row's profile is the table of its own pairs.

cdef class Profiler(Scratch):
    def __init__(self, Py_ssize_t rows):
        self.kernels = active_kernels()
        self.tree = <int32_t*>self.zeros(tree_size(rows) * sizeof(int32_t))
        self.x, self.kept_z, self.kept_labels = self.integers(rows), self.integers(rows), self.integers(rows)

    cdef void profile(
        self, const Variable* x, const int32_t* order, const int32_t* z, const int32_t* labels,
        const Spans* spans, bint is_censored, int64_t* profiles, Py_ssize_t label_count,
    ) noexcept nogil:
        """Sets profiles[label][z][x] to the ordered pairs, within the spans, that start at that label.

        `z` and `labels` are in the order of `order`. With `is_censored`, only a z that is GREATER counts.
        """
        cdef Py_ssize_t span, start, i, n, kept
        cdef const int32_t* span_z
        cdef const int32_t* span_labels
        memset(profiles, 0, 9 * label_count * sizeof(int64_t))
        for span in range(spans.count):
            start, n = spans.spans[span].start, spans.spans[span].stop - spans.spans[span].start
            span_z, span_labels = z + start, labels + start
            gather(x, order + start, n, self.x)
            if x.has_missing:
                kept = 0
                for i in range(n):
                    self.kept_z[kept], self.kept_labels[kept] = span_z[i], span_labels[i]
                    self.x[kept] = self.x[i]
                    kept += self.x[i] >= 0
                n, span_z, span_labels = kept, self.kept_z, self.kept_labels
            self.kernels.add_profiles(
                self.x, span_z, span_labels, n, x.levels, is_censored, self.tree, profiles
            )
        for i in range(label_count):
            split_states(profiles + 9 * i)


cdef inline void split_states(int64_t* profile) noexcept nogil:
    """From the pairs in each state or a higher one, to those in just that state."""
    cdef int cell
    for cell in range(6):
        profile[cell] -= profile[cell + 3]
    for cell in range(9):
        if cell % 3 != GREATER:
            profile[cell] -= profile[cell + 1]


cdef class ProfileTabulator(Tabulator):
    def __init__(self, Py_ssize_t rows):
        super().__init__(rows)
        self.profiler = Profiler(rows)
        self.reserve_walk(&self.by_z, rows)

    cdef void reserve_walk(self, Walk* walk, Py_ssize_t rows) except *:
        walk.rows, walk.z, walk.labels = self.integers(rows), self.integers(rows), self.integers(rows)
        walk.spans.spans = <Span*>self.integers(rows)

    cdef Py_ssize_t walk_by(self, const Variable* first, const Variable* complete) noexcept nogil:
        """Fills by_z, but for its labels, with the rows that have both variables."""
        cdef Walk* walk = &self.by_z
        cdef Py_ssize_t row, n = 0
        gather(complete, NULL, self.rows.count, walk.z)
        for row in range(self.rows.count):
            walk.rows[n] = <int32_t>row
            n += walk.z[row] >= 0
        if first.levels > self.rows.batch_count or first.has_missing or self.rows.batch_count > 1:
            n = self.sorter.sort(first, walk.rows, n)
        gather(first, walk.rows, n, walk.z)
        walk.spans.count = 0
        split_into_batches(&self.rows, walk.rows, 0, n, &walk.spans)
        return n


cdef class ClassTabulator(ProfileTabulator):
    """y holds classes, and there is a table for the indicator of each.

    The pairs from a class to the rest are its rows' profiles, less their profiles within the class.
    """

    def __init__(self, Py_ssize_t rows, Py_ssize_t class_count):
        super().__init__(rows)
        self.class_count = class_count
        self.reserve_walk(&self.by_class, rows)
        self.profiles = <int64_t*>self.reserve(2 * 9 * class_count * sizeof(int64_t))

    cdef void fix(self, const Rows* rows, const Variable* y, const Variable* z, bint has_z) noexcept nogil:
        Tabulator.fix(self, rows, y, z, has_z)
        cdef Walk* walk = &self.by_class
        cdef Py_ssize_t place, start = 0, n = self.walk_by(z, y)
        gather(y, self.by_z.rows, n, self.by_z.labels)
        memcpy(walk.rows, self.by_z.rows, n * sizeof(int32_t))
        self.sorter.sort(y, walk.rows, n)
        gather(z, walk.rows, n, walk.z)
        gather(y, walk.rows, n, walk.labels)
        walk.spans.count = 0
        for place in range(1, n + 1):
            if place == n or walk.labels[place] != walk.labels[start]:
                split_into_batches(rows, walk.rows, start, place, &walk.spans)
                start = place

    cdef void tabulate(self, const Variable* x, int64_t** known, int64_t* tables) noexcept nogil:
        cdef Py_ssize_t label, classes = self.class_count
        cdef int64_t* everywhere = self.profiles
        cdef int64_t* within = self.profiles + 9 * classes
        cdef Walk* walk = &self.by_z
        self.profiler.profile(x, walk.rows, walk.z, walk.labels, &walk.spans, False, everywhere, classes)
        walk = &self.by_class
        self.profiler.profile(x, walk.rows, walk.z, walk.labels, &walk.spans, False, within, classes)

        cdef int64_t total, outward, inward
        cdef int64_t* cells
        cdef int cell
        for cell in range(9):
            total = 0
            for label in range(classes):
                total += everywhere[9 * label + cell]
            for label in range(classes):
                outward = everywhere[9 * label + cell] - within[9 * label + cell]
                inward = everywhere[9 * label + 8 - cell] - within[9 * label + 8 - cell]
                cells = tables + label * PAIR_CELLS + 9 * (cell // 3) + cell % 3
                cells[3 * LESS], cells[3 * GREATER] = inward, outward
                cells[3 * TIED] = total - outward - inward


cdef class CensoredTabulator(ProfileTabulator):
    """y holds censored times, and there is no z. The pairs are those of each row with earlier events."""

    cdef void fix(self, const Rows* rows, const Variable* y, const Variable* z, bint has_z) noexcept nogil:
        Tabulator.fix(self, rows, y, z, has_z)
        memset(self.by_z.labels, 0, self.walk_by(y, y) * sizeof(int32_t))

    cdef void tabulate(self, const Variable* x, int64_t** known, int64_t* tables) noexcept nogil:
        cdef int64_t profile[9]
        cdef Walk* walk = &self.by_z
        cdef int state, cell
        self.profiler.profile(x, walk.rows, walk.z, walk.labels, &walk.spans, True, profile, 1)
        memset(tables, 0, PAIR_CELLS * sizeof(int64_t))
        for state in range(3):
            cell = 9 * TIED + 3 * GREATER + state
            tables[cell] = tables[PAIR_CELLS - 1 - cell] = profile[3 * GREATER + state]
