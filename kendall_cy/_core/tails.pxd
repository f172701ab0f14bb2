from .variables cimport Scratch


cdef enum:
    PARTS = 3


# Some rows of one variable, by their groups of ties.
cdef struct Ties:
    double rows
    double squares  # The sum of the groups' squared sizes.
    double cubes


# A variable's rows in ascending parts, of which the last may be empty.
cdef struct Margin:
    Ties parts[PARTS]


# Rows among which y is shuffled: a batch or, for censored times, those at risk of one event.
cdef struct Stratum:
    Margin x
    Margin y


# Some of the tables that a shuffle can give, with S over them. The sums are weighted by chance.
cdef struct Lump:
    double chance
    double first  # The sum of S.
    double second  # That of its square.


cdef class Tails(Scratch):
    cdef const double[::1] log_factorials
    cdef Lump* total  # Over the strata so far.
    cdef Lump* own  # Of the stratum in hand, as are the next four.
    cdef Py_ssize_t lowest
    cdef Py_ssize_t highest
    cdef double likeliest  # The S of its likeliest table.
    cdef Stratum* stratum
    cdef Lump* spare
    cdef double step  # Between lumps.
    cdef double least_chance  # What is less likely is left out.

    cdef double p_value(self, Stratum* strata, Py_ssize_t count, double s) noexcept nogil
    cdef double by_tables(self, Stratum* strata, Py_ssize_t count, double s, double spread) noexcept nogil
    cdef Py_ssize_t add_stratum(self, Py_ssize_t length) noexcept nogil
    cdef void fill(self, double* table, int cell, double chance) noexcept nogil
    cdef void add_table(self, double* table, double chance) noexcept nogil


cdef inline void add_group(Ties* ties, double size) noexcept nogil:
    ties.rows += size
    ties.squares += size * size
    ties.cubes += size * size * size


cdef inline Ties joined(Ties a, Ties b) noexcept nogil:
    return Ties(a.rows + b.rows, a.squares + b.squares, a.cubes + b.cubes)


cdef inline Ties whole(const Margin* margin) noexcept nogil:
    return joined(joined(margin.parts[0], margin.parts[1]), margin.parts[2])


cdef inline double untied_pairs(Ties ties) noexcept nogil:
    """Ordered."""
    return ties.rows * ties.rows - ties.squares
