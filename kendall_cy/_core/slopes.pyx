"""The rank test's least squares: each column's Copeland scores on the target's, given some terms.

There is one slope between subjects and one within them, and they are averaged by their precisions.
A row that is missing has no weight. tests/definitions/ranks.py is the plain form.
"""

from cython cimport final
from libc.math cimport NAN, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

import numpy as np

from .columns cimport EachColumn
from .dispatch cimport Kernels, active_kernels
from .variables cimport BatchedRows, Scratch, widen

cdef double TINY = 1e-10, FEWEST_DF = 2


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    """In eight sums, which do not wait for each other."""
    cdef double sums[8]
    cdef Py_ssize_t i, lane, whole = n - n % 8
    memset(sums, 0, sizeof(sums))
    for i in range(0, whole, 8):
        for lane in range(8):
            sums[lane] += a[i + lane] * b[i + lane]
    for i in range(whole, n):
        sums[0] += a[i] * b[i]
    return (sums[0] + sums[1] + sums[2] + sums[3]) + (sums[4] + sums[5] + sums[6] + sums[7])


@final
cdef class Part(Scratch):
    """A regression in one space: of the subjects' means, or of the rows' deviations from them."""

    cdef const Kernels* kernels
    cdef const double[:, ::1] terms  # [term, row]
    cdef const double[::1] least_rooms  # By term: the degrees of freedom that can afford it.
    cdef Py_ssize_t length, rank
    cdef double* basis  # [rank, length], orthonormal. The last is what the terms leave of the target.
    cdef double* loads  # [rank, subject]: what each subject gives the slope along each of those.
    cdef double* slope_of  # The slope is the product of a column with this.
    cdef double* residuals
    cdef double* products  # With each of the basis.
    cdef double* scales  # By subject: what makes its part of the robust variance unbiased (CR2).
    cdef double size, df, robust_df, slope, variance, weight
    cdef bint is_usable

    def __init__(self, terms, least_rooms, Py_ssize_t length, Py_ssize_t subjects):
        self.kernels, self.terms, self.least_rooms, self.length = active_kernels(), terms, least_rooms, length
        self.basis = doubles(self, (len(terms) + 1) * length)
        self.loads = doubles(self, (len(terms) + 2) * subjects)
        self.slope_of, self.residuals = doubles(self, length), doubles(self, length)
        self.scales, self.products = doubles(self, subjects), doubles(self, len(terms) + 2)

    cdef inline double* vector(self, Py_ssize_t place) noexcept nogil:
        return self.basis + place * self.length

    cdef void take_out_basis(self, double* values) noexcept nogil:
        self.kernels.multiply_rows(self.basis, self.rank, self.length, values, self.length, self.products)
        self.kernels.subtract_rows(self.basis, self.rank, self.products, self.length, values)

    cdef double extend(self) noexcept nogil:
        """Adds the vector that was written after the basis, if it is new. Returns its new squares."""
        cdef double* new = self.vector(self.rank)
        self.take_out_basis(new)
        cdef double squares = dot(new, new, self.length)
        if squares <= TINY:
            return 0
        cdef double scale = 1 / sqrt(squares)
        cdef Py_ssize_t i
        for i in range(self.length):
            new[i] *= scale
        self.rank += 1
        return squares

    cdef void regress(self) noexcept nogil:
        """The column is in `residuals`. Its weight is its precision if there were no effect."""
        self.take_out_basis(self.residuals)
        self.slope = self.products[self.rank - 1] / sqrt(self.size)
        cdef double left = dot(self.residuals, self.residuals, self.length)
        cdef double under_null = (left + self.size * self.slope * self.slope) / (self.df + 1)
        self.variance = left / self.df / self.size
        self.weight = self.size / under_null if under_null > TINY else 0


cdef double* doubles(Scratch owner, Py_ssize_t count) except NULL:
    return <double*>owner.zeros((count + 1) * sizeof(double))


@final
cdef class Fit(Scratch):
    """One thread's work. What depends on the target alone is kept while the same rows are missing."""

    cdef const Kernels* kernels
    cdef const BatchedRows* rows
    cdef const int32_t[::1] y  # By row: its rank, or -1.
    cdef const double[::1] y_scores  # By row, for censored times. Otherwise it is empty.
    cdef const int32_t[::1] subjects  # By row.
    cdef const int64_t[::1] strata  # The bounds of the runs of subjects that batches link.
    cdef Py_ssize_t subject_count, compared
    cdef bint is_by_row, is_prepared
    cdef Part between, within
    cdef int32_t* codes  # By row, as are the next six.
    cdef int32_t* is_present
    cdef double* shares  # Of its subject; 0 if the row is not compared.
    cdef double* weights  # Its subject's share of its batch, times that.
    cdef double* target
    cdef double* scores
    cdef double* pulls
    cdef double* sizes  # By subject, as are the next three.
    cdef double* is_counted
    cdef double* means
    cdef double* influences
    cdef double* by_level
    cdef double* stratum_sizes  # In subjects that are counted, but at least 1.

    def __init__(self, design, Py_ssize_t most_levels):
        self.kernels, self.y, self.y_scores = active_kernels(), design.y, design.y_scores
        self.subjects, self.strata = design.subjects, design.strata
        cdef Py_ssize_t n = len(design.y), count = design.strata[len(design.strata) - 1]
        self.subject_count, self.is_by_row = count, np.array_equal(design.subjects, np.arange(n))
        self.between = Part(*design.between, count, count)
        self.within = Part(*design.within, 0 if self.is_by_row else n, count)
        self.codes, self.is_present = self.integers(n), self.integers(n)
        self.shares, self.weights, self.target = doubles(self, n), doubles(self, n), doubles(self, n)
        self.scores, self.pulls = doubles(self, n), doubles(self, n)
        self.sizes, self.is_counted = doubles(self, count), doubles(self, count)
        self.means, self.influences = doubles(self, count), doubles(self, count)
        self.stratum_sizes = doubles(self, len(design.strata))
        self.by_level = doubles(self, max(n, most_levels) + 1) + 1  # Missing rows go before the first.

    cdef void leads(self, const int32_t* codes, const double* weights, double* out) noexcept nogil:
        """For each row, the weight of those below it in its batch, less that of those above."""
        cdef Py_ssize_t batch, row, level, first = 0
        cdef int32_t last = -1
        cdef double below, size
        cdef double* by_level = self.by_level
        for batch in range(self.rows.batch_count):
            for row in range(self.rows.bounds[batch], self.rows.bounds[batch + 1]):
                by_level[codes[row]] += weights[row]
                last = max(last, codes[row])
            below = 0
            for level in range(first, last + 1):
                size = by_level[level]
                by_level[level] = 2 * below + size
                below += size
            for row in range(self.rows.bounds[batch], self.rows.bounds[batch + 1]):
                out[row] = by_level[codes[row]] - below
            first = last + 1
        memset(by_level - 1, 0, (last + 2) * sizeof(double))

    cdef void sum_by_subject(self, const double* a, const double* b, double* sums) noexcept nogil:
        """Of a times b over the rows."""
        cdef Py_ssize_t row
        if self.is_by_row:
            for row in range(self.rows.count):
                sums[row] = a[row] * b[row]
            return
        memset(sums, 0, self.subject_count * sizeof(double))
        for row in range(self.rows.count):
            sums[self.subjects[row]] += a[row] * b[row]

    cdef void sum_in(self, Part part, const double* a, const double* b, double* sums) noexcept nogil:
        """As sum_by_subject, of two vectors in the part's space."""
        cdef Py_ssize_t i
        if part is self.within:
            self.sum_by_subject(a, b, sums)
            return
        for i in range(self.subject_count):
            sums[i] = a[i] * b[i]

    cdef inline double stratum_sum(self, const double* values, Py_ssize_t stratum) noexcept nogil:
        cdef Py_ssize_t first = self.strata[stratum], count = self.strata[stratum + 1] - first
        return dot(values + first, self.is_counted + first, count)

    cdef void view(self, Part part, const double* values, double* out) noexcept nogil:
        """From values by row to the part's space."""
        cdef Py_ssize_t i, first
        cdef double size
        if part is self.within:
            self.sum_by_subject(values, self.shares, self.means)
            for i in range(self.rows.count):
                out[i] = values[i] - self.means[self.subjects[i]] if self.shares[i] else 0
            return
        self.sum_by_subject(values, self.shares, out)
        for i in range(len(self.strata) - 1):
            first, size = self.strata[i], self.stratum_sizes[i]
            self.kernels.subtract_scaled(
                self.is_counted + first, self.stratum_sum(out, i) / size, self.strata[i + 1] - first,
                out + first,
            )

    cdef bint has_other_rows(self) noexcept nogil:
        """Notes which rows have both values, and tells whether those have changed."""
        cdef Py_ssize_t row
        cdef int32_t is_present, changes = not self.is_prepared
        cdef const int32_t* y = &self.y[0]
        for row in range(self.rows.count):
            is_present = (self.codes[row] | y[row]) >= 0
            changes |= is_present ^ self.is_present[row]
            self.is_present[row] = is_present
        self.is_prepared = True
        return changes

    cdef Py_ssize_t weigh_rows(self) noexcept nogil:
        """A batch in which the target does not vary is left out. Returns how many rows are not."""
        cdef Py_ssize_t batch, row, used = 0
        cdef int32_t first
        cdef bint varies
        memset(self.sizes, 0, self.subject_count * sizeof(double))
        for batch in range(self.rows.batch_count):
            first, varies = -1, False
            for row in range(self.rows.bounds[batch], self.rows.bounds[batch + 1]):
                if self.is_present[row]:
                    first = self.y[row] if first < 0 else first
                    varies |= self.y[row] != first
            for row in range(self.rows.bounds[batch], self.rows.bounds[batch + 1]):
                self.shares[row] = varies * self.is_present[row]
                self.sizes[self.subjects[row]] += self.shares[row]
                used += varies * self.is_present[row]
        if not self.is_by_row:
            for row in range(self.rows.count):
                self.shares[row] /= max(1, self.sizes[self.subjects[row]])
        cdef double total
        for batch in range(self.rows.batch_count):
            total = TINY * TINY
            for row in range(self.rows.bounds[batch], self.rows.bounds[batch + 1]):
                total += self.shares[row]
            total = 1 / total
            for row in range(self.rows.bounds[batch], self.rows.bounds[batch + 1]):
                self.weights[row] = self.shares[row] * total
        return used

    cdef void prepare(self) noexcept nogil:
        cdef Py_ssize_t i, used = self.weigh_rows(), strata = 0
        cdef double size
        self.compared = 0
        for i in range(self.subject_count):
            self.is_counted[i] = self.sizes[i] > 0
            self.compared += self.sizes[i] > 0
        for i in range(len(self.strata) - 1):
            size = self.stratum_sum(self.is_counted, i)
            self.stratum_sizes[i], strata = max(1, size), strata + (size > 0)
        if len(self.y_scores):
            memcpy(self.target, &self.y_scores[0], self.rows.count * sizeof(double))
        else:
            self.leads(&self.y[0], self.weights, self.target)
        self.prepare_part(self.between, self.compared - strata, self.compared)
        if not self.is_by_row:
            self.prepare_part(self.within, used - self.compared, used - self.compared)

    cdef void prepare_part(self, Part part, double free, double room) noexcept nogil:
        cdef Py_ssize_t i
        part.rank = 0
        for i in range(part.terms.shape[0]):
            if part.least_rooms[i] <= room:
                self.view(part, &part.terms[i, 0], part.vector(part.rank))
                part.extend()
        part.df = free - part.rank - 1
        self.view(part, self.target, part.vector(part.rank))
        part.size = part.extend() if part.df >= FEWEST_DF else 0
        part.is_usable = part.size > 0
        if not part.is_usable:
            return
        cdef double scale = 1 / sqrt(part.size)
        cdef const double* target = part.vector(part.rank - 1)
        for i in range(part.length):
            part.slope_of[i] = target[i] * scale
        self.prepare_robust(part)

    cdef void prepare_robust(self, Part part) noexcept nogil:
        """The subjects' scales, and Bell and McCaffrey's (2002) degrees of freedom."""
        cdef Py_ssize_t i, j, s, n = self.subject_count
        cdef double* own = self.means
        cdef double* lost = self.influences  # What the fit takes of a subject's own part.
        cdef double* loads = part.loads
        cdef double size, spread = 0
        self.sum_in(part, part.slope_of, part.slope_of, own)
        memset(lost, 0, n * sizeof(double))
        if part is self.between:  # The mean of each stratum is fitted too.
            for s in range(len(self.strata) - 1):
                size = 1 / self.stratum_sizes[s]
                for i in range(self.strata[s], self.strata[s + 1]):
                    lost[i] = own[i] * size
        for j in range(part.rank):
            self.sum_in(part, part.vector(j), part.slope_of, loads + j * n)
            for i in range(n):
                lost[i] += loads[j * n + i] * loads[j * n + i]
        for i in range(n):
            part.scales[i] = sqrt(own[i] / max(own[i] - lost[i], TINY * TINY + TINY * own[i]))
            lost[i] *= part.scales[i] * part.scales[i]
        for j in range(part.rank):
            for i in range(n):
                loads[j * n + i] *= part.scales[i]
            self.kernels.multiply_rows(loads, j + 1, n, loads + j * n, n, part.products)
            spread += 2 * dot(part.products, part.products, j) + part.products[j] * part.products[j]
        if part is self.between:
            spread += self.spread_of_strata(part)
        spread += dot(own, own, n) - dot(lost, lost, n)
        part.robust_df = 1 / (part.size * part.size * spread)

    cdef double spread_of_strata(self, Part part) noexcept nogil:
        cdef Py_ssize_t s, first, count, n = self.subject_count
        cdef double* scaled = part.loads + part.rank * n
        cdef double own, size, spread = 0
        self.sum_in(part, part.scales, part.slope_of, scaled)
        for s in range(len(self.strata) - 1):
            first, count = self.strata[s], self.strata[s + 1] - self.strata[s]
            size = self.stratum_sizes[s]
            self.kernels.multiply_rows(
                part.loads + first, part.rank + 1, n, scaled + first, count, part.products
            )
            own = part.products[part.rank] / size
            spread += 2 * dot(part.products, part.products, part.rank) / size + own * own
        return spread

    cdef double regress(self, Part part) noexcept nogil:
        part.weight = 0
        if part.is_usable:
            self.view(part, self.scores, part.residuals)
            part.regress()
        return part.weight

    cdef void add(self, Part part, double w, double* out) noexcept nogil:
        """Adds a part's share to the results, to the subjects' influences and to the rows' pulls."""
        cdef Py_ssize_t i
        if w == 0:
            return
        out[0] += w * part.slope
        out[1] += w * w * part.variance
        out[2] += w * w / part.df
        out[4] += w * w / part.robust_df
        self.sum_in(part, part.slope_of, part.residuals, self.means)
        for i in range(self.subject_count):
            self.influences[i] += w * part.scales[i] * self.means[i]
        if part is self.within or self.is_by_row:
            self.kernels.subtract_scaled(part.slope_of, -w, self.rows.count, self.pulls)
            return
        for i in range(self.rows.count):
            self.pulls[i] += w * part.slope_of[self.subjects[i]] * self.shares[i]

    cdef void test(self, double* out) noexcept nogil:
        """Of the column in `codes`."""
        cdef Py_ssize_t i, n = self.subject_count
        if self.has_other_rows():
            self.prepare()
        self.leads(self.codes, self.weights, self.scores)
        cdef double total = self.regress(self.between) + self.regress(self.within)
        for i in range(5):
            out[i] = 0 if total else NAN
        out[5] = self.compared
        if total == 0:
            return
        memset(self.influences, 0, n * sizeof(double))
        memset(self.pulls, 0, self.rows.count * sizeof(double))
        self.add(self.between, self.between.weight / total, out)
        self.add(self.within, self.within.weight / total, out)
        # A row also moves the ranks of the others: that is the second term of Hajek's projection.
        self.leads(self.codes, self.pulls, self.scores)
        for i in range(self.rows.count):
            self.scores[i] *= self.weights[i]
        self.view(self.between, self.scores, self.means)
        self.between.take_out_basis(self.means)
        for i in range(n):
            self.influences[i] -= self.sizes[i] * self.means[i]
        out[3] = dot(self.influences, self.influences, n)
        out[2], out[4] = 1 / out[2], min(self.compared - 1, 1 / out[4])


@final
cdef class Slopes(EachColumn):
    """`results` are [column, 6]: the slope; its pooled variance, with its degrees of freedom; the
    robust one, with its own; and how many subjects were compared.
    """

    cdef readonly double[:, ::1] results
    cdef void** fits

    def __init__(self, store, design, int workers):
        super().__init__(store)
        n, count = self.rows.count, design.strata[len(design.strata) - 1]
        lengths = {len(design.y), len(design.subjects), design.between[0].shape[1], design.within[0].shape[1]}
        if lengths != {n} or len(design.y_scores) not in (0, n) or design.y.max() >= n:
            raise ValueError("A fit needs the target and each term for each row.")
        if not 0 <= design.subjects.min() <= design.subjects.max() < count:
            raise ValueError("A fit needs a subject for each row.")
        self.results = np.empty((store.count, 6))
        self.fits = <void**>self.reserve(workers * sizeof(void*))
        cdef Fit fit
        for worker in range(workers):
            fit = Fit(design, store.most_levels)
            fit.rows = self.rows
            self.arrays.append(fit)
            self.fits[worker] = <void*>fit

    cdef void do_column(self, int worker, Py_ssize_t column) noexcept nogil:
        widen(self.store.variables + column, self.rows, (<Fit>self.fits[worker]).codes)
        (<Fit>self.fits[worker]).test(&self.results[column, 0])
