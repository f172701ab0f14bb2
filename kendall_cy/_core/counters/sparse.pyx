"""The sparse counter: up to three Kendall variables, at the cost of the candidate's non-zeros.

Only the pairs of two non-zeros are tabulated. Those of a non-zero and a zero follow from the
non-zero's profile: the table of y and z over all its pairs, which does not depend on x. Those of
two zeros are what is left.
"""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from .counter cimport rely_on
from ..dispatch cimport GREATER, LESS, TIED
from ..measures cimport PAIR_CELLS
from .ranks cimport RanksCounter
from .tabulators cimport ProfileTabulator, Tabulator
from ..variables cimport BatchedRows, Scratch, Variable, count_up, gather, sort_by_code


cdef class Profiles(Scratch):
    """Gives the profiles of any rows, for each target."""

    cdef void fix(self, const BatchedRows* rows, const Variable* y, const Variable* z) noexcept nogil:
        """The variables must outlive the job."""

    cdef void add(
        self, const int32_t* rows, Py_ssize_t n, Py_ssize_t batch, int64_t* profiles
    ) noexcept nogil:
        """Adds the pairs that start at these rows of one batch to profiles[target][z][y]."""

    cdef bint tabulate_alone(self, const Variable* x, int64_t* tables) noexcept nogil:
        """For one batch and no z: fills the tables if there is a shorter way, and returns whether so."""
        return False


cdef class OrdinalProfiles(Profiles):
    cdef ProfileTabulator walker
    cdef int64_t* by_row

    def __init__(self, Py_ssize_t rows):
        self.walker = ProfileTabulator(rows)
        self.by_row = <int64_t*>self.reserve(9 * rows * sizeof(int64_t))

    cdef void fix(self, const BatchedRows* rows, const Variable* y, const Variable* z) noexcept nogil:
        self.walker.fix(rows, y, z, True)
        self.walker.walk_by(z, y)
        cdef const int32_t* order = self.walker.by_z.rows
        self.walker.profiler.profile(
            y, order, self.walker.by_z.z, order, &self.walker.by_z.spans, False, self.by_row, rows.count
        )

    cdef void add(
        self, const int32_t* rows, Py_ssize_t n, Py_ssize_t batch, int64_t* profiles
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef int cell
        for i in range(n):
            for cell in range(9):
                profiles[cell] += self.by_row[9 * <Py_ssize_t>rows[i] + cell]


cdef class ClassProfiles(Profiles):
    cdef Py_ssize_t class_count
    cdef const int32_t* classes
    cdef const Variable* z
    cdef int32_t* below  # [level of z][class, and then all]: the rows of a lower level.
    cdef int32_t* batch_levels  # The first level of z in each batch.
    cdef int32_t* weights  # By level, and all zero between uses.
    cdef int32_t common_level  # Of z: its zero, if it is sparse. Rows there are added by class.
    cdef int32_t* at_common_level
    cdef int32_t* codes
    cdef int64_t* sums
    cdef int32_t* order  # The listed rows, by their level of x.
    cdef int32_t* ends

    def __init__(self, Py_ssize_t rows, Py_ssize_t levels, Py_ssize_t class_count):
        self.class_count = class_count
        self.below = self.integers((levels + 1) * (class_count + 1))
        self.batch_levels, self.codes = self.integers(rows + 1), self.integers(rows)
        self.weights = <int32_t*>self.zeros(levels * sizeof(int32_t))
        self.at_common_level = self.integers(class_count)
        self.order, self.ends = self.integers(rows), self.integers(levels + 1)
        self.sums = <int64_t*>self.reserve(3 * 3 * (class_count + 1) * sizeof(int64_t))

    cdef void fix(self, const BatchedRows* rows, const Variable* y, const Variable* z) noexcept nogil:
        cdef Py_ssize_t batch, row, place, width = self.class_count + 1
        cdef int32_t level, levels = 0
        self.classes, self.z = <const int32_t*>y.codes, z
        gather(z, NULL, rows.count, self.codes)
        memset(self.below, 0, (z.levels + 1) * width * sizeof(int32_t))
        for batch in range(rows.batch_count):
            self.batch_levels[batch] = levels
            for row in range(rows.bounds[batch], rows.bounds[batch + 1]):
                level = self.codes[row]
                levels = max(levels, level + 1)
                if level >= 0 and self.classes[row] >= 0:
                    self.below[(level + 1) * width + self.classes[row]] += 1
                    self.below[(level + 1) * width + self.class_count] += 1
        self.batch_levels[rows.batch_count] = levels
        cdef const int32_t* sizes = self.below + width + self.class_count
        self.common_level = 0
        for level in range(z.levels):
            if sizes[level * width] > sizes[self.common_level * width]:
                self.common_level = level
        for place in range(z.levels * width):
            self.below[place + width] += self.below[place]

    cdef void add(
        self, const int32_t* rows, Py_ssize_t n, Py_ssize_t batch, int64_t* profiles
    ) noexcept nogil:
        cdef Py_ssize_t i, label, every = self.class_count, width = self.class_count + 1
        cdef const int32_t* first = self.below + self.batch_levels[batch] * width
        cdef const int32_t* last = self.below + self.batch_levels[batch + 1] * width
        # Each is [class][state of z]: the pairs that end in a class, start in it, or do both.
        cdef int64_t* ending = self.sums
        cdef int64_t* starting = ending + 3 * width
        cdef int64_t* inside = starting + 3 * width
        cdef const int32_t* here
        cdef int32_t level, common = self.common_level
        memset(self.sums, 0, 3 * 3 * width * sizeof(int64_t))
        memset(self.at_common_level, 0, every * sizeof(int32_t))
        gather(self.z, rows, n, self.codes)
        cdef Py_ssize_t others = 0
        for i in range(n):
            level, label = self.codes[i], self.classes[rows[i]]
            if level == common and label >= 0:
                self.at_common_level[label] += 1
            elif level >= 0 and label >= 0:
                self.add_starts(level, label, 1, first, last)
                self.codes[others] = level
                others += 1
        for label in range(every):
            if self.at_common_level[label]:
                self.add_starts(common, label, self.at_common_level[label], first, last)
        self.codes[others] = common
        for i in range(others + 1):
            level = self.codes[i]
            here = self.below + level * width
            if not self.weights[level]:  # An earlier row has added this level.
                continue
            for label in range(width):
                add_partners(
                    ending + 3 * label, self.weights[level], first + label, here + label, last + label, width
                )
            self.weights[level] = 0

        cdef int64_t inward, outward
        for i in range(3 * every):
            inward, outward = ending[i] - inside[i], starting[i] - inside[i]
            profiles[3 * i + LESS] += inward
            profiles[3 * i + TIED] += ending[3 * every + i % 3] - inward - outward
            profiles[3 * i + GREATER] += outward

    cdef inline void add_starts(
        self, int32_t level, Py_ssize_t label, int32_t count, const int32_t* first, const int32_t* last
    ) noexcept nogil:
        """Of `count` rows of one level and class, none of which is paired with itself."""
        cdef Py_ssize_t every = self.class_count, width = self.class_count + 1
        cdef const int32_t* here = self.below + level * width
        cdef int64_t* ending = self.sums + 3 * label
        cdef int64_t* starting = ending + 3 * width
        cdef int64_t* inside = starting + 3 * width
        add_partners(starting, count, first + every, here + every, last + every, width)
        add_partners(inside, count, first + label, here + label, last + label, width)
        self.weights[level] += count
        inside[TIED] -= count
        starting[TIED] -= count
        ending[TIED] -= count
        self.sums[3 * every + TIED] -= count

    cdef bint tabulate_alone(self, const Variable* x, int64_t* tables) noexcept nogil:
        """One walk up the levels of x, with the zeros as one step: 1.6 times faster `markers`."""
        cdef Py_ssize_t i, level, label, start = 0, count = self.class_count
        cdef const int32_t* sizes = self.below + count + 1  # Of the classes, and then of all.
        # By class: its rows at this level and below it, and its pairs with the rest by x's state.
        cdef int64_t* here = self.sums
        cdef int64_t* lower = here + count
        cdef int64_t* zeros = lower + count
        cdef int64_t* greater = zeros + count
        cdef int64_t* tied = greater + count
        cdef int64_t size, all_lower = 0, all_tied = 0
        cdef int32_t* labels = self.order
        memset(self.sums, 0, 5 * count * sizeof(int64_t))
        gather(x, NULL, x.listed_count, self.codes)
        sort_by_code(self.codes, x.levels, NULL, x.listed_count, self.order, self.ends)
        for label in range(count):
            zeros[label] = sizes[label]
        for i in range(x.listed_count):
            label = self.classes[x.listed_rows[self.order[i]]]
            labels[i] = <int32_t>label
            if label < 0:
                return False
            zeros[label] -= 1

        for level in range(x.levels):
            if level == x.zero_codes[0]:
                size = sizes[count] - x.listed_count
                for label in range(count):
                    greater[label] += zeros[label] * (all_lower - lower[label])
                    tied[label] += zeros[label] * (size - zeros[label])
                    lower[label] += zeros[label]
            else:
                size = self.ends[level] - start
                for i in range(start, self.ends[level]):
                    here[labels[i]] += 1
                for i in range(start, self.ends[level]):
                    label = labels[i]
                    if here[label]:
                        greater[label] += here[label] * (all_lower - lower[label])
                        tied[label] += here[label] * (size - here[label])
                        lower[label] += here[label]
                        here[label] = 0
            start, all_lower, all_tied = self.ends[level], all_lower + size, all_tied + size * (size - 1)

        cdef int64_t less, untied = (all_lower * (all_lower - 1) - all_tied) // 2
        cdef int64_t* cells
        memset(tables, 0, count * PAIR_CELLS * sizeof(int64_t))
        for label in range(count):
            cells = tables + label * PAIR_CELLS + 9 * TIED
            less = sizes[label] * (all_lower - sizes[label]) - greater[label] - tied[label]
            cells[3 * GREATER + GREATER] = cells[3 * LESS + LESS] = greater[label]
            cells[3 * GREATER + LESS] = cells[3 * LESS + GREATER] = less
            cells[3 * GREATER + TIED] = cells[3 * LESS + TIED] = tied[label]
            cells[3 * TIED + LESS] = cells[3 * TIED + GREATER] = untied - greater[label] - less
            cells[3 * TIED + TIED] = all_tied - 2 * tied[label]
        return True


cdef inline void add_partners(
    int64_t* states, int64_t weight, const int32_t* first, const int32_t* here, const int32_t* last,
    Py_ssize_t width,
) noexcept nogil:
    states[LESS] += weight * (last[0] - here[width])
    states[TIED] += weight * (here[width] - here[0])
    states[GREATER] += weight * (here[0] - first[0])


cdef class SparseCounter(RanksCounter):
    """A dense column, and a sparse one with missing values, go to the ranks counter."""

    cdef Tabulator among_listed
    cdef Profiles profiles
    cdef int64_t* bounds  # Of the batches, among the listed rows.
    cdef int32_t* listed_codes[3]
    cdef int32_t* signed_rows
    cdef int64_t* all_rows  # Profiles [target][z][y], as are the next two.
    cdef int64_t* positives
    cdef int64_t* negatives
    cdef int64_t* sign_tables

    def __init__(
        self, stores, max_depth, Tabulator tabulator, classes, class_count,
        Tabulator among_listed, Profiles profiles,
    ):
        super().__init__(stores, max_depth, tabulator, classes, class_count)
        cdef Py_ssize_t rows = self.candidates.rows.count, cells = 9 * self.jobs_at_once
        rely_on(among_listed.capacity >= rows, "a tabulator with room for every row")
        self.among_listed, self.profiles = among_listed, profiles
        self.bounds = <int64_t*>self.zeros((self.candidates.rows.batch_count + 1) * sizeof(int64_t))
        self.signed_rows = self.integers(rows)
        for i in range(3):
            self.listed_codes[i] = self.integers(rows)
        self.all_rows = <int64_t*>self.reserve(6 * cells * sizeof(int64_t))
        self.positives, self.negatives = self.all_rows + cells, self.all_rows + 2 * cells
        self.sign_tables = self.all_rows + 3 * cells

    cdef void prepare(self) noexcept nogil:
        cdef const BatchedRows* rows = &self.candidates.rows
        cdef Py_ssize_t batch
        RanksCounter.prepare(self)
        self.profiles.fix(rows, &self.y, &self.z)
        count_up(self.signed_rows, rows.count)
        memset(self.all_rows, 0, 9 * self.jobs_at_once * sizeof(int64_t))
        for batch in range(rows.batch_count):
            self.profiles.add(
                self.signed_rows + rows.bounds[batch], rows.bounds[batch + 1] - rows.bounds[batch], batch,
                self.all_rows,
            )

    cdef void tabulate(self, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.candidates.variables + column
        if x.zero_codes == NULL or x.has_missing:
            RanksCounter.tabulate(self, column)
            return
        if not self.depth and self.candidates.rows.batch_count == 1:
            if self.profiles.tabulate_alone(x, self.tables):
                return
        self.fix_listed_rows(x)
        cdef Variable listed = x[0]
        listed.has_ties, listed.is_strict = True, False
        self.among_listed.tabulate(&listed, self.tables)
        cdef bint has_negatives = self.add_profiles_by_sign(x)
        if has_negatives:
            listed.codes, listed.width = self.listed_codes[2], 4
            self.among_listed.tabulate(&listed, self.sign_tables)
        self.add_zeros(has_negatives)

    cdef void fix_listed_rows(self, const Variable* x) noexcept nogil:
        cdef const BatchedRows* all_rows = &self.candidates.rows
        cdef Py_ssize_t batch, place = 0, n = x.listed_count
        for batch in range(1, all_rows.batch_count):
            while place < n and x.listed_rows[place] < all_rows.bounds[batch]:
                place += 1
            self.bounds[batch] = place
        self.bounds[all_rows.batch_count] = n
        cdef BatchedRows rows = BatchedRows(n, all_rows.batch_count, self.bounds)
        cdef Variable y = among(&self.y, x, self.listed_codes[0]), z = among(&self.z, x, self.listed_codes[1])
        self.among_listed.fix(&rows, &y, &z, self.depth)

    cdef bint add_profiles_by_sign(self, const Variable* x) noexcept nogil:
        """Leaves a code for the sign of each listed row in listed_codes[2]; returns if any is negative."""
        cdef int32_t* codes = self.listed_codes[2]
        cdef int32_t* rows = self.signed_rows
        cdef Py_ssize_t batch, i, n, positives, negatives
        cdef bint is_positive, has_negatives = False
        memset(self.positives, 0, 2 * 9 * self.jobs_at_once * sizeof(int64_t))
        gather(x, NULL, x.listed_count, codes)
        for batch in range(self.candidates.rows.batch_count):
            n, positives, negatives = self.bounds[batch + 1] - self.bounds[batch], 0, 0
            for i in range(self.bounds[batch], self.bounds[batch + 1]):
                is_positive = codes[i] > x.zero_codes[batch]
                rows[positives if is_positive else n - 1 - negatives] = x.listed_rows[i]
                positives, negatives = positives + is_positive, negatives + (not is_positive)
                codes[i] = x.zero_codes[batch] + (1 if is_positive else -1)
            if positives:
                self.profiles.add(rows, positives, batch, self.positives)
            if negatives:
                self.profiles.add(rows + positives, negatives, batch, self.negatives)
                has_negatives = True
        return has_negatives

    cdef void add_zeros(self, bint has_negatives) noexcept nogil:
        cdef Py_ssize_t target, cell, mirror
        cdef const int64_t* signs
        cdef int64_t* states
        cdef int64_t with_listed
        for cell in range(9 * self.jobs_at_once):
            target, states, signs = cell // 9, self.tables + 3 * cell, self.sign_tables + 3 * cell
            mirror = 9 * target + 8 - cell % 9
            # Of the pairs in these profiles, those that end at a non-zero are tabulated already.
            with_listed = states[LESS] + states[TIED] + states[GREATER]
            if has_negatives:
                with_listed = signs[TIED] + 2 * signs[GREATER]
            states[GREATER] += self.positives[cell] + self.negatives[mirror] - with_listed
        for cell in range(9 * self.jobs_at_once):
            states, mirror = self.tables + 3 * cell, cell // 9 * 9 + 8 - cell % 9
            states[LESS] = self.tables[3 * mirror + GREATER]
            states[TIED] = self.all_rows[cell] - states[LESS] - states[GREATER]


cdef inline Variable among(const Variable* variable, const Variable* x, int32_t* codes) noexcept nogil:
    """A dense variable, on the rows that x lists."""
    cdef Variable listed = variable[0]
    gather(variable, x.listed_rows, x.listed_count, codes)
    listed.codes, listed.width, listed.is_strict = codes, 4, False
    return listed
