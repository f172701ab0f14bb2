from libc.stdint cimport int32_t, int64_t

from .dispatch cimport TIED, TILE_LANES, LaneSums
from .logarithm cimport Logarithms, wide


# X is the candidate, Y the target and Z the given variables. An absent variable is constant.
cpdef enum Measure:
    ENTROPY  # H(X, Y, Z)
    CMI  # I(X; Y | Z)
    JMI  # I(X, Z; Y)
    JMI_OVER_ENTROPY  # I(X, Z; Y) / H(X, Y, Z)
    JMI_OVER_TARGET  # I(X, Z; Y) / H(Y)
    GINI_GAIN  # G(X, Z; Y)
    TAU  # Kendall's tau-b of X and Y, for pairs only
    ENTROPY_GIVEN  # H(X | Y, Z)
    GINI_GAIN_GIVEN  # G(X, Z; Y) - G(Z; Y)
    OBSERVATIONS  # How many rows or ordered pairs are complete


# A table, reduced to the sum of count * log(count) over its cells and over four margins.
cdef struct Sums:
    wide xyz
    wide xz
    wide yz
    wide z
    wide y
    wide xz_purity
    wide z_purity
    wide y_purity
    int64_t total


# Of a Kendall variable in each lane, none of them with missing pairs.
cdef struct Margins:
    int32_t tied[TILE_LANES]
    LaneSums sums


# The occupied combinations of Z and Y. A stratum is a run of cells with the same Z.
cdef struct Cells:
    Py_ssize_t count
    Py_ssize_t strata
    Py_ssize_t target_levels
    int32_t* stratum_ends
    int32_t* targets
    int64_t* sizes
    int64_t* target_sizes  # Scratch space.
    Sums margins  # Of `sizes`, so they hold for any X that has no missing values.


cdef enum:  # Bits of a set of variables.
    X = 1
    Y = 2
    Z = 4


cdef enum:
    PAIR_CELLS = 27  # In table[z][y][x] of three Kendall variables, which reads the same backwards.


cdef inline int tied_variables(int cell) noexcept nogil:
    """The set of those that are tied in a cell of table[z][y][x]."""
    return (X if cell % 3 == TIED else 0) | (Y if cell // 3 % 3 == TIED else 0) | (
        Z if cell // 9 == TIED else 0
    )


cdef inline bint needs_purity(Measure measure) noexcept nogil:
    return measure == GINI_GAIN or measure == GINI_GAIN_GIVEN


cdef const Logarithms* logarithms() noexcept nogil
cdef bint has_formula(Measure measure, bint of_pairs) noexcept nogil
cdef wide purity(double squares, int64_t size) noexcept nogil
cdef void add_margins(Sums* sums, Measure measure, Cells* cells, const int64_t* sizes) noexcept nogil
cdef void add_pair_stratum(
    Sums* sums, Measure measure, const int64_t* table, bint has_mirror, int64_t* target_sizes
) noexcept nogil
cdef void add_target_margin(
    Sums* sums, Measure measure, const int64_t* sizes, Py_ssize_t levels
) noexcept nogil
cdef double evaluate(Measure measure, const Sums* sums) noexcept nogil
cdef void evaluate_each(
    Measure measure, const Sums* margins, const LaneSums* xyz, const LaneSums* xz, Py_ssize_t lanes,
    double* scores,
) noexcept nogil
cdef double score_cells(
    Measure measure, Cells* cells, const int64_t* table, Py_ssize_t levels, int64_t* own_sizes
) noexcept nogil
cdef double score_lane(
    Measure measure, Cells* cells, const int32_t* table, Py_ssize_t levels, int64_t* own_sizes
) noexcept nogil
cdef double score_pairs(Measure measure, const int64_t* table, Py_ssize_t strata) noexcept nogil
cdef void sum_margins(Margins* own, int32_t pairs, Py_ssize_t lanes) noexcept nogil
cdef void inform_lanes(
    const Margins* own, int32_t pairs, const int32_t* concordant, const int32_t* discordant,
    int32_t tied_in_other, Py_ssize_t lanes, double* scores,
) noexcept nogil
cdef double score_two_variables(
    Measure measure, int64_t pairs, int64_t concordant, int64_t discordant, int64_t tied_in_x,
    int64_t tied_in_y,
) noexcept nogil
cdef wide margin_logs(int64_t pairs, int64_t tied) noexcept nogil
cdef Sums single_margins(int64_t pairs, int64_t tied_in_y) noexcept nogil
cdef double score_within_margins(
    Measure measure, const Sums* margins, wide x_logs, int64_t concordant, int64_t discordant,
    int64_t tied_in_x, int64_t tied_in_y,
) noexcept nogil
cdef Sums pair_sums(Measure measure, const int64_t* table, Py_ssize_t strata) noexcept nogil
cdef void drop_ties(int64_t* table, int variables) noexcept nogil
