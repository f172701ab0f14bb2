"""The two passes over the columns that a step of forward rank selection makes, beside its product."""

from libc.math cimport expm1, log1p, sqrt
from libc.string cimport memset

import numpy as np

from .dispatch cimport Kernels, active_kernels
from .pool cimport Work


cdef enum:
    STEP_COLUMNS = 1024
    GAIN_COLUMNS = 128

cdef double ROUNDING = 1e-9  # A bound is trusted to this share.
cdef double LEAST_VARIANCE = 1e-12


cdef class Elimination(Work):
    """One step of a Cholesky factorisation, which takes a chosen column out of all the others.

    The last of `factors` comes as each column's covariance with the chosen one, and leaves as what
    the earlier factors do not explain of that. `signals` and `variances` lose their share of it.
    """

    cdef double[:, ::1] factors
    cdef double[:, ::1] signals
    cdef double[::1] variances
    cdef const double[::1] chosen_factors  # These three are of the chosen column, before the step.
    cdef const double[::1] chosen_signals
    cdef double spread
    cdef const Kernels* kernels

    def __init__(self, factors, signals, variances, Py_ssize_t column):
        if not factors.shape[1] == signals.shape[1] == len(variances):
            raise ValueError("A step needs the factors, signals and variances of the same columns.")
        self.factors, self.signals, self.variances = factors, signals, variances
        self.chosen_factors, self.chosen_signals = factors[:, column].copy(), signals[:, column].copy()
        self.spread, self.kernels = sqrt(variances[column]), active_kernels()
        self.task_count = (len(variances) + STEP_COLUMNS - 1) // STEP_COLUMNS

    cdef void do(self, int worker, Py_ssize_t task) noexcept nogil:
        cdef Py_ssize_t i, first = task * STEP_COLUMNS, last = self.factors.shape[0] - 1
        cdef Py_ssize_t count = min(STEP_COLUMNS, self.variances.shape[0] - first)
        cdef double* factor = &self.factors[last, first]
        cdef double* variances = &self.variances[first]
        cdef double scale = 1 / self.spread
        for i in range(last):
            self.kernels.subtract_scaled(&self.factors[i, first], self.chosen_factors[i], count, factor)
        for i in range(count):
            factor[i] *= scale
            variances[i] = max(variances[i] - factor[i] * factor[i], LEAST_VARIANCE)
        for i in range(self.signals.shape[0]):
            self.kernels.subtract_scaled(
                factor, self.chosen_signals[i] * scale, count, &self.signals[i, first]
            )


cdef class Gains(Work):
    """For each column, the sum over two classes of weights[a, b] * (1 - exp(-gap² / (8 * variance))).

    The gap is that of their means, which are [class, column]. A column of NaN variance gains NaN.
    With `wants_best`, a column gains 0 if it is sure to gain less than another: Jensen's inequality
    tells, without the exponentials.
    """

    cdef readonly double[::1] gains
    cdef const double[:, ::1] means
    cdef const double[::1] variances
    cdef const double[:, ::1] weights
    cdef double total_weight
    cdef bint wants_best
    cdef double* needed  # By worker: the least weighted sum of exponents that could beat its best.
    cdef const Kernels* kernels

    def __init__(
        self, const double[:, ::1] means, const double[::1] variances, const double[:, ::1] weights,
        bint wants_best, int workers,
    ):
        if not means.shape[0] == weights.shape[0] == weights.shape[1] or means.shape[1] != len(variances):
            raise ValueError("The gains need a variance for each column, and a weight for two classes.")
        self.means, self.variances, self.weights, self.wants_best = means, variances, weights, wants_best
        self.gains, self.kernels = np.empty(len(variances)), active_kernels()
        self.needed = <double*>self.zeros(workers * sizeof(double))
        self.task_count = (len(variances) + GAIN_COLUMNS - 1) // GAIN_COLUMNS
        cdef Py_ssize_t a, b
        for a in range(weights.shape[0]):
            for b in range(a):
                self.total_weight += weights[a, b]

    cdef void do(self, int worker, Py_ssize_t task) noexcept nogil:
        cdef double squares[GAIN_COLUMNS]
        cdef Py_ssize_t a, b, i, first = task * GAIN_COLUMNS
        cdef Py_ssize_t count = min(GAIN_COLUMNS, self.means.shape[1] - first)
        cdef double variance, needed
        memset(squares, 0, sizeof(squares))
        for a in range(self.means.shape[0]):
            for b in range(a):
                self.kernels.add_squared_gaps(
                    &self.means[a, first], &self.means[b, first], self.weights[a, b], count, squares
                )
        for i in range(count):
            variance = self.variances[first + i]
            if variance != variance:
                self.gains[first + i] = variance
            elif squares[i] < 8 * variance * self.needed[worker]:
                self.gains[first + i] = 0
            else:
                self.gains[first + i] = self.gain(first + i)
                if self.wants_best:
                    needed = -log1p(-(1 - ROUNDING) * self.gains[first + i] / self.total_weight)
                    self.needed[worker] = max(self.needed[worker], needed * self.total_weight)

    cdef double gain(self, Py_ssize_t column) noexcept nogil:
        cdef Py_ssize_t a, b
        cdef double gap, total = 0, scale = -1 / (8 * self.variances[column])
        for a in range(self.means.shape[0]):
            for b in range(a):
                gap = self.means[a, column] - self.means[b, column]
                total -= self.weights[a, b] * expm1(gap * gap * scale)
        return total
