from libc.stdint cimport int32_t, int64_t

from .inversions cimport InversionCounter, Groups
from ..dispatch cimport PairCounts, Kernels
from ..variables cimport BatchedRows, Scratch, Sorter, Spans, Variable


cdef class Tabulator(Scratch):
    cdef const Kernels* kernels
    cdef Sorter sorter
    cdef Py_ssize_t capacity  # The most rows.
    cdef BatchedRows rows
    cdef Variable y
    cdef Variable z
    cdef bint has_z
    cdef bint keeps_target  # Whether y is the same in every job.
    cdef int64_t* known  # If so, where the concordance of x and y is kept. It starts as INT64_MIN.

    cdef void fix(
        self, const BatchedRows* rows, const Variable* y, const Variable* z, bint has_z
    ) noexcept nogil
    cdef void tabulate(self, const Variable* x, int64_t* tables) noexcept nogil


# Over unordered pairs, and indexed by a set of variables.
cdef struct Moments:
    int64_t tied[8]  # Pairs tied in all of the set; of the empty set, all pairs.
    int64_t concordance[8]  # Of two variables: concordant minus discordant pairs.
    int64_t tied_concordance[8]  # The same, over the pairs tied in the third.


cdef class OrdinalTabulator(Tabulator):
    cdef InversionCounter inversions
    cdef Groups ties[2]  # By role.
    cdef int32_t* ends
    cdef int32_t* order  # The rows complete in y and z, sorted by y and then by z.
    cdef int32_t* places  # The places of that order, sorted by z and then by y.
    cdef int32_t* given_order  # The rows at those places.
    cdef Py_ssize_t count
    cdef Spans batches  # The same in both orders.
    cdef Groups shared_ties  # Of both fixed variables, in the target's order.
    cdef Groups own_ties
    cdef int32_t* given_ranks  # In the target's order, as is the next.
    cdef int32_t* ranks
    cdef PairCounts fixed_counts
    cdef bint is_prepared
    cdef bint is_in_order  # Whether `order` depends on y alone, and so serves the next job too.
    cdef int32_t* moved

    cdef void prepare(self) noexcept nogil
    cdef void prepare_given(self) noexcept nogil
    cdef void find_ties(self, int role, const Variable* fixed, const int32_t* order) noexcept nogil
    cdef int64_t relate(self, const int32_t* ranks, int32_t levels, int role, Moments* moments) noexcept nogil
    cdef int64_t discordant_fixed(self, const Variable* x) noexcept nogil
    cdef PairCounts fixed_counts_in_ties(self, const Variable* x) noexcept nogil
    cdef void count_three(self, const Variable* x, Moments* moments) noexcept nogil


cdef class Profiler(Scratch):
    cdef const Kernels* kernels
    cdef int32_t* tree
    cdef int32_t* x
    cdef int32_t* kept_z
    cdef int32_t* kept_labels

    cdef void profile(
        self, const Variable* x, const int32_t* order, const int32_t* z, const int32_t* labels,
        const Spans* spans, bint is_censored, int64_t* profiles, Py_ssize_t label_count,
    ) noexcept nogil


# Rows in some order, with their z and their label, in spans that are profiled one by one.
cdef struct Walk:
    int32_t* rows
    int32_t* z
    int32_t* labels
    Spans spans


cdef class ProfileTabulator(Tabulator):
    cdef Profiler profiler
    cdef Walk by_z

    cdef void reserve_walk(self, Walk* walk, Py_ssize_t rows) except *
    cdef Py_ssize_t walk_by(self, const Variable* first, const Variable* complete) noexcept nogil


cdef class ClassTabulator(ProfileTabulator):
    cdef Py_ssize_t class_count
    cdef Walk by_class
    cdef int64_t* profiles


cdef class CensoredTabulator(ProfileTabulator):
    pass
