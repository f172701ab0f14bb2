from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint64_t

from .logarithm cimport Logarithms, wide


cdef extern from "simd/kernels.h" nogil:
    enum:
        PLANE_WORDS
        PACK_SLACK
        TILE_LANES
        TILE_LEVELS
        COUNT_STRIDE
        PAIR_LANES
        SLICE_LANES
        SLICE_WORDS
        SLICED_PAIRS
        LIST_STEP
        ROW_PARTNERS
        ROW_SCALE
        SHORT_MEMBER_ROWS
        SORT_LANES
        SORT_ROW_BITS
        GROUP_LANES
        GROUP_ROWS
        GROUP_LEVELS
        TABLE_LEVELS
        NEAR_ROWS
        NEIGHBOUR_SLACK
        TREE_LEVELS
        TREE_ROWS
        LESS
        TIED
        GREATER

    ctypedef struct PairCounts:
        int64_t pairs
        int64_t inversions
        int64_t ties

    ctypedef struct Pair:
        int32_t a
        int32_t b

    ctypedef struct Span:
        int32_t start
        int32_t stop

    ctypedef struct RowPairs:
        uint16_t row
        uint16_t* partners

    ctypedef struct LaneSums:
        int64_t* low
        int64_t* high

    ptrdiff_t tree_size(ptrdiff_t levels)

    ctypedef struct Kernels:
        int64_t (*count_discordant)(
            const uint64_t*, const uint64_t*, const uint64_t*, ptrdiff_t
        ) noexcept nogil
        void (*add_agreement)(const uint64_t*, const uint64_t*, ptrdiff_t, ptrdiff_t, int64_t*) noexcept nogil
        void (*add_near_inversions)(const int32_t*, const int32_t*, ptrdiff_t, PairCounts*) noexcept nogil
        void (*add_group_inversions)(const int32_t*, const Span*, int, int16_t*, PairCounts*) noexcept nogil
        void (*add_profiles)(
            const int32_t*, const int32_t*, const int32_t*, ptrdiff_t, int32_t, int, int32_t*, int64_t*
        ) noexcept nogil
        void (*tally_row_pairs)(
            const int8_t*, int, const RowPairs*, ptrdiff_t, int, int32_t, int32_t*
        ) noexcept nogil
        void (*add_lanes)(int32_t*, const int32_t*, const int32_t*, int, int) noexcept nogil
        void (*tally_members)(
            const void*, int, const int32_t*, const Span*, ptrdiff_t, int32_t*, int32_t*
        ) noexcept nogil
        void (*tally_ranks)(
            const int16_t*, const int32_t*, const Span*, ptrdiff_t, int16_t*, int32_t*, int32_t*
        ) noexcept nogil
        void (*tally_table)(
            const int16_t*, int, const int32_t*, const int32_t*, ptrdiff_t, int32_t*, int32_t*
        ) noexcept nogil
        void (*sum_products)(
            const Logarithms*, const int32_t**, int, const int32_t*, ptrdiff_t, LaneSums*
        ) noexcept nogil
        void (*sum_tables)(
            const Logarithms*, const int32_t*, const int32_t*, ptrdiff_t, ptrdiff_t, ptrdiff_t, LaneSums*,
            LaneSums*,
        ) noexcept nogil
        void (*divide_sums)(
            const LaneSums*, const LaneSums*, wide, int64_t, ptrdiff_t, double*
        ) noexcept nogil
        void (*slice_pairs)(const int16_t*, int, const Pair*, ptrdiff_t, int, uint64_t*) noexcept nogil
        void (*add_slices)(
            const uint64_t*, const uint16_t*, const int32_t*, int, int, uint64_t*, uint64_t*
        ) noexcept nogil
        void (*read_counts)(const uint64_t*, int, int32_t*) noexcept nogil
        ptrdiff_t (*list_row_pairs)(
            uint16_t, int16_t, int, const uint16_t*, const int16_t*, const int16_t*, ptrdiff_t, uint16_t,
            uint16_t*, RowPairs*,
        ) noexcept nogil
        int (*sort_lanes)(const double*, ptrdiff_t, uint64_t*) noexcept nogil
        ptrdiff_t (*list_kept)(const int8_t*, ptrdiff_t, int32_t, int32_t, Pair*) noexcept nogil
        int64_t (*count_xor)(const uint64_t*, const uint64_t*, ptrdiff_t) noexcept nogil
        void (*count_and)(
            const uint64_t*, const uint64_t*, ptrdiff_t, ptrdiff_t, int64_t*, ptrdiff_t
        ) noexcept nogil
        void (*pack_less)(const int16_t*, const int16_t*, ptrdiff_t, ptrdiff_t, uint8_t*) noexcept nogil
        void (*reverse_pairs)(const uint64_t*, int, const uint64_t*, ptrdiff_t, uint64_t*) noexcept nogil
        void (*pack_equal)(const int8_t*, ptrdiff_t, int8_t, uint64_t*) noexcept nogil
        void (*add_inversions)(const int32_t*, ptrdiff_t, int32_t*, int32_t*, PairCounts*) noexcept nogil
        void (*tally_levels)(const int8_t*, const int32_t*, ptrdiff_t, int, int32_t*) noexcept nogil
        void (*tally_pairs)(
            const float*, ptrdiff_t, ptrdiff_t, const Pair*, ptrdiff_t, int64_t*
        ) noexcept nogil
        void (*keep_state)(float, const float*, ptrdiff_t, int, int8_t*) noexcept nogil
        ptrdiff_t (*find_range)(const double*, ptrdiff_t, double*, double*) noexcept nogil
        void (*assign_bins)(const double*, ptrdiff_t, double, double, int, int8_t*) noexcept nogil
        bint (*narrow_integers)(const int64_t*, ptrdiff_t, int8_t*) noexcept nogil
        int32_t (*multiply_shorts)(const int16_t*, const int16_t*, ptrdiff_t) noexcept nogil
        int64_t (*multiply_ints)(const int32_t*, const int32_t*, ptrdiff_t) noexcept nogil
        void (*add_squared_gaps)(const double*, const double*, double, ptrdiff_t, double*) noexcept nogil
        void (*add_tree_inversions)(const int32_t*, ptrdiff_t, int32_t, uint16_t*, PairCounts*) noexcept nogil
        bint (*add_tied_neighbours)(const int32_t*, const int32_t*, ptrdiff_t, PairCounts*) noexcept nogil
        void (*multiply_rows)(
            const double*, ptrdiff_t, ptrdiff_t, const double*, ptrdiff_t, double*
        ) noexcept nogil
        void (*subtract_rows)(const double*, ptrdiff_t, const double*, ptrdiff_t, double*) noexcept nogil
        void (*subtract_scaled)(const double*, double, ptrdiff_t, double*) noexcept nogil


cdef extern from "simd/transpose.h" nogil:
    void transpose_bytes(const int8_t**, ptrdiff_t, ptrdiff_t, int8_t*, ptrdiff_t)


cdef const Kernels* active_kernels() noexcept nogil
