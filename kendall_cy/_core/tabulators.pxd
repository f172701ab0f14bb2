from libc.stdint cimport int32_t, int64_t

from .dispatch cimport Disorder, Kernels
from .variables cimport Rows, Scratch, Sorter, Spans, Variable


cdef class Tabulator(Scratch):
    cdef const Kernels* kernels
    cdef Sorter sorter
    cdef Rows rows
    cdef Variable y
    cdef Variable z
    cdef bint has_z

    cdef void fix(self, const Rows* rows, const Variable* y, const Variable* z, bint has_z) noexcept nogil
    cdef void tabulate(self, const Variable* x, int64_t** known, int64_t* tables) noexcept nogil


# Groups of places, within which pairs are counted.
cdef struct Groups:
    Spans long
    int32_t* reach  # For each place of a short group, how many of the group follow it; else 0.
    Py_ssize_t places  # Those that `reach` covers: none if no group is short.


# The rows complete in both fixed variables, sorted by one and then by the other.
cdef struct Order:
    bint is_ready
    int32_t* rows
    Py_ssize_t count
    Spans batches
    Groups ties  # Of the first variable.


# Over unordered pairs, and indexed by a set of variables.
cdef struct Moments:
    int64_t tied[8]  # Pairs tied in all of the set; of the empty set, all pairs.
    int64_t concordance[8]  # Of two variables: concordant minus discordant pairs.
    int64_t tied_concordance[8]  # The same, over the pairs tied in the third.


cdef class OrdinalTabulator(Tabulator):
    cdef Order orders[2]
    cdef Groups shared_ties  # Of both fixed variables, in the target's order.
    cdef Groups own_ties
    cdef int32_t* given_ranks  # In the target's order.
    cdef Disorder fixed_disorder
    cdef bint is_prepared
    cdef int32_t* ranks
    cdef int32_t* moved
    cdef int32_t* work
    cdef int32_t* spare

    cdef void reserve_groups(self, Groups* groups, Py_ssize_t rows) except *
    cdef Order* order(self, int role) noexcept nogil
    cdef void prepare(self) noexcept nogil
    cdef Disorder disorder(self, const int32_t* values, const Spans* spans) noexcept nogil
    cdef Disorder disorder_in(self, const int32_t* values, const Groups* groups) noexcept nogil
    cdef int64_t inversions(self, const Variable* x, int role) noexcept nogil
    cdef int64_t relate(self, const Variable* x, int role, int64_t* known, Moments* moments) noexcept nogil
    cdef int64_t discordant_fixed(self, const Variable* x) noexcept nogil
    cdef Disorder fixed_disorder_in_ties(self, const Variable* x) noexcept nogil
    cdef void count_three(self, const Variable* x, int64_t** known, Moments* moments) noexcept nogil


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
