"""Tables of three Kendall variables in O(n log n), for each kind of target.

Ranks in different batches never tie, and rise from batch to batch, so pairs that cross batches
add no ties and no inversions. Batches matter only to the number of pairs.
"""

from libc.stdint cimport INT64_MIN
from libc.string cimport memcpy, memset

from .counter cimport GIVEN, TARGET
from .inversions cimport find_ends, group_by_ends
from ..dispatch cimport GREATER, LESS, TIED, Span, active_kernels, tree_size
from ..measures cimport PAIR_CELLS, X, Y, Z, tied_variables
from ..variables cimport count_up, gather, sort_by_code, split_into_batches


cdef class Tabulator(Scratch):
    """Takes dense variables of up to `rows` rows. It keeps tied pairs, whatever their kind."""

    def __init__(self, Py_ssize_t rows):
        self.kernels, self.sorter, self.capacity = active_kernels(), Sorter(rows), rows

    cdef void fix(
        self, const BatchedRows* rows, const Variable* y, const Variable* z, bint has_z
    ) noexcept nogil:
        """Unless `has_z`, z is a constant."""
        self.rows, self.y, self.z, self.has_z = rows[0], y[0], z[0], has_z

    cdef void tabulate(self, const Variable* x, int64_t* tables) noexcept nogil:
        """Fills tables[target][z][y][x]."""


# An ordered target: from ties and inversions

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
        zeros = tied_variables(cell)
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


cdef inline Variable recoded(const Variable* variable, const int32_t* codes) noexcept nogil:
    cdef Variable copy = variable[0]
    copy.codes, copy.width = codes, 4
    return copy


cdef class OrdinalTabulator(Tabulator):
    """A column is gathered in the order of each fixed variable, and its inversions are counted."""

    def __init__(self, Py_ssize_t rows):
        super().__init__(rows)
        self.inversions = InversionCounter(rows, self.sorter)
        cdef int role
        for role in range(2):
            self.inversions.reserve_groups(&self.ties[role], rows)
        self.inversions.reserve_groups(&self.shared_ties, rows)
        self.inversions.reserve_groups(&self.own_ties, rows)
        self.order, self.places = self.integers(rows), self.integers(rows)
        self.batches.spans = <Span*>self.integers(rows)
        self.given_ranks, self.ranks = self.integers(rows), self.integers(rows)
        self.moved, self.ends = self.integers(rows), self.integers(rows)
        self.given_order = self.integers(rows)

    cdef void fix(
        self, const BatchedRows* rows, const Variable* y, const Variable* z, bint has_z
    ) noexcept nogil:
        Tabulator.fix(self, rows, y, z, has_z)
        self.is_prepared = False

    cdef void prepare(self) noexcept nogil:
        cdef Py_ssize_t n = self.rows.count
        cdef bint needs_z = self.has_z and (self.y.has_ties or self.z.has_missing)
        if needs_z or not self.is_in_order:
            count_up(self.order, n)
            if needs_z:
                n = self.sorter.sort(&self.z, self.order, n)
            self.count, self.batches.count = self.sorter.sort(&self.y, self.order, n), 0
            split_into_batches(&self.rows, self.order, 0, self.count, &self.batches)
        self.is_in_order, self.is_prepared = self.keeps_target and not needs_z, True
        self.find_ties(TARGET, &self.y, self.order)
        if self.has_z:
            self.prepare_given()

    cdef void prepare_given(self) noexcept nogil:
        cdef Variable in_order = recoded(&self.z, self.given_ranks)
        cdef Py_ssize_t groups = 0
        gather(&self.z, self.order, self.count, self.given_ranks)
        if self.y.has_ties and self.z.has_ties:
            groups = find_ends(self.moved, self.given_ranks, self.count, self.ends)
        group_by_ends(&self.shared_ties, self.ends, groups)
        count_up(self.places, self.count)
        self.sorter.sort(&in_order, self.places, self.count)
        self.find_ties(GIVEN, &in_order, self.places)
        self.fixed_counts.pairs = -1
        cdef Variable rows = recoded(&self.z, self.order)
        gather(&rows, self.places, self.count, self.given_order)

    cdef void find_ties(self, int role, const Variable* fixed, const int32_t* order) noexcept nogil:
        """If it has any, leaves the variable in self.moved, sorted."""
        cdef Py_ssize_t groups = 0
        if fixed.has_ties:
            gather(fixed, order, self.count, self.moved)
            groups = find_ends(self.moved, self.moved, self.count, self.ends)
        group_by_ends(&self.ties[role], self.ends, groups)

    cdef int64_t relate(
        self, const int32_t* ranks, int32_t levels, int role, Moments* moments
    ) noexcept nogil:
        """Fills the moments of x with a fixed variable, in its order; returns the inversions in its ties."""
        cdef const Variable* fixed = &self.y if role == TARGET else &self.z
        cdef int other = Y if role == TARGET else Z
        cdef PairCounts within = self.inversions.in_groups(ranks, levels, &self.ties[role])
        moments.tied[other], moments.tied[X | other] = within.pairs, within.ties
        cdef int64_t* known = self.known if role == TARGET and not self.z.has_missing else NULL
        if known and known[0] != INT64_MIN and self.has_z:  # The given role counts the rest.
            moments.concordance[X | Y] = known[0]
            return within.inversions
        cdef bint is_constant = fixed.levels == self.rows.batch_count and not fixed.has_missing
        cdef PairCounts whole = within
        if not is_constant:
            whole = self.inversions.in_spans(ranks, levels, &self.batches)
        moments.tied[0], moments.tied[X] = whole.pairs, whole.ties
        moments.concordance[X | other] = concordance_within(
            moments, X, other, 0, whole.inversions - within.inversions
        )
        if known:
            known[0] = moments.concordance[X | Y]
        return within.inversions

    cdef int64_t discordant_fixed(self, const Variable* x) noexcept nogil:
        """The discordant pairs of y and z, over the rows where x is present."""
        cdef Py_ssize_t i
        if x.has_missing:
            for i in range(self.count):
                self.moved[i] = self.given_ranks[i] | (self.ranks[i] >> 31)
            return self.inversions.in_spans(self.moved, self.z.levels, &self.batches).inversions
        if self.fixed_counts.pairs < 0:
            self.fixed_counts = self.inversions.in_spans(self.given_ranks, self.z.levels, &self.batches)
        return self.fixed_counts.inversions

    cdef PairCounts fixed_counts_in_ties(self, const Variable* x) noexcept nogil:
        """That of z in the order of y, among the pairs that are tied in x."""
        if not x.has_ties:
            return PairCounts(0, 0, 0)
        sort_by_code(self.ranks, x.levels, self.given_ranks, self.count, self.moved, self.sorter.ends)
        group_by_ends(&self.own_ties, self.sorter.ends, x.levels)
        return self.inversions.in_groups(self.moved, self.z.levels, &self.own_ties)

    cdef void count_three(self, const Variable* x, Moments* moments) noexcept nogil:
        cdef int64_t in_y = self.relate(self.ranks, x.levels, TARGET, moments)
        cdef PairCounts in_both = self.inversions.in_groups(self.ranks, x.levels, &self.shared_ties)
        cdef int64_t fixed = self.discordant_fixed(x), in_x = self.fixed_counts_in_ties(x).inversions
        gather(x, self.given_order, self.count, self.moved)
        cdef int64_t in_z = self.relate(self.moved, x.levels, GIVEN, moments)
        moments.tied[Y | Z], moments.tied[X | Y | Z] = in_both.pairs, in_both.ties
        moments.concordance[Y | Z] = concordance_within(moments, Y, Z, 0, fixed)
        cdef int64_t* tied = moments.tied_concordance
        tied[Y | Z] = concordance_within(moments, Y, Z, X, in_x)
        tied[X | Z] = concordance_within(moments, X, Z, Y, in_y - in_both.inversions)
        tied[X | Y] = concordance_within(moments, X, Y, Z, in_z - in_both.inversions)

    cdef void tabulate(self, const Variable* x, int64_t* tables) noexcept nogil:
        cdef Moments moments
        cdef int subset
        memset(&moments, 0, sizeof(Moments))
        if not self.is_prepared:
            self.prepare()
        cdef bint is_known = self.has_z and self.known and self.known[0] != INT64_MIN
        if not (is_known and x.is_strict and self.y.is_strict and self.is_in_order):  # Else none are read.
            gather(x, self.order, self.count, self.ranks)
        if self.has_z:
            self.count_three(x, &moments)
        else:  # A constant z is tied wherever the others are counted.
            self.relate(self.ranks, x.levels, TARGET, &moments)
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

    cdef void fix(
        self, const BatchedRows* rows, const Variable* y, const Variable* z, bint has_z
    ) noexcept nogil:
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

    cdef void tabulate(self, const Variable* x, int64_t* tables) noexcept nogil:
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

    cdef void fix(
        self, const BatchedRows* rows, const Variable* y, const Variable* z, bint has_z
    ) noexcept nogil:
        Tabulator.fix(self, rows, y, z, has_z)
        memset(self.by_z.labels, 0, self.walk_by(y, y) * sizeof(int32_t))

    cdef void tabulate(self, const Variable* x, int64_t* tables) noexcept nogil:
        cdef int64_t profile[9]
        cdef Walk* walk = &self.by_z
        cdef int state, cell
        self.profiler.profile(x, walk.rows, walk.z, walk.labels, &walk.spans, True, profile, 1)
        memset(tables, 0, PAIR_CELLS * sizeof(int64_t))
        for state in range(3):
            cell = 9 * TIED + 3 * GREATER + state
            tables[cell] = tables[PAIR_CELLS - 1 - cell] = profile[3 * GREATER + state]
