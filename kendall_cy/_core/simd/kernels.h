/* The inner loops that differ by instruction set. Each set fills one Kernels table. */
#ifndef KENDALL_CY_KERNELS_H
#define KENDALL_CY_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#include "../logarithm.h"

enum {
    PLANE_WORDS = 8, /* A bit plane is a whole number of 512-bit vectors. */
    PACK_SLACK = 32, /* pack_less goes this far past the last row. */
    TILE_LANES = 64, /* Columns side by side in a tile of codes. */
    COUNT_STRIDE = 80, /* Between the counts of a lane: a power of two would crowd the cache. */
    TILE_LEVELS = 16, /* The most that a column in a tile may have. */
    PAIR_LANES = 16, /* tally_pairs takes a multiple of this many columns. */
    SLICE_LANES = 512, /* Columns that have one bit each in a slice. */
    SLICE_WORDS = SLICE_LANES / 64,
    SLICED_PAIRS = 4096, /* The most that add_slices takes. */
    LIST_STEP = 16,
    ROW_PARTNERS = 7,
    ROW_SCALE = 8, /* RowPairs name a row by its number times this, which saves a shift. */
    SHORT_MEMBER_ROWS = 511, /* With no more, the pairs between two classes fit in 16 bits. */
    ROW_BYTES = 64, /* Of a sorting network. */
    SORT_LANES = ROW_BYTES / 8, /* Columns that go through one together. */
    GROUP_LANES = ROW_BYTES / 2, /* Likewise, groups of rows. */
    GROUP_ROWS = 4096, /* The most in such a group, and the next is the most levels. */
    GROUP_LEVELS = INT16_MAX,
    TABLE_LEVELS = 32, /* The most that tally_table takes. With more, sorting is as quick. */
    SORT_ROW_BITS = 9,
    DIGIT_VALUES = 16,
    TREE_LEVELS = DIGIT_VALUES * DIGIT_VALUES * DIGIT_VALUES,
    TREE_ROWS = UINT16_MAX,
    MOST_NEIGHBOURS = 64,
    NEIGHBOUR_SLACK = MOST_NEIGHBOURS + 16,
    NEAR_ROWS = 16 /* The longest group that add_near_inversions takes. */
};

/* The state of a pair. Reversing the pair maps state s to 2 - s. */
enum { LESS, TIED, GREATER };

/* Any 16 of these in a row are a lookup table for mark_levels. */
static const int8_t LEVEL_MARKS[3 * TILE_LEVELS] = {[2 * TILE_LEVELS] = 1, 16};

typedef struct { int64_t pairs, inversions, ties; } PairCounts;
typedef struct { int32_t a, b; } Pair;
typedef struct { int32_t start, stop; } Span;
typedef struct { uint16_t row, partners[ROW_PARTNERS]; } RowPairs; /* The pairs of one row. */
typedef struct { int64_t low[TILE_LANES], high[TILE_LANES]; } LaneSums; /* Halves, by lane. */

typedef struct {
    /* The number of bits in which a and b differ. */
    int64_t (*count_xor)(const uint64_t *a, const uint64_t *b, ptrdiff_t words);

    /* The discordant pairs of a strict column, which has the plane "less", and one with ties. */
    int64_t (*count_discordant)(const uint64_t *strict, const uint64_t *less,
                                const uint64_t *greater, ptrdiff_t words);

    /* Adds the concordant pairs of two columns with ties to counts[0], and the discordant to
     * counts[1]. The plane "greater" of each lies `gap` words after its plane "less". */
    void (*add_agreement)(const uint64_t *x, const uint64_t *y, ptrdiff_t gap, ptrdiff_t words,
                          int64_t *counts);

    /* counts[i * stride] = the number of bits that plane shares with the i-th mask. */
    void (*count_and)(const uint64_t *plane, const uint64_t *masks, ptrdiff_t mask_count,
                      ptrdiff_t words, int64_t *counts, ptrdiff_t stride);

    /* For each shift from 1, a run of whole bytes with the bits left[a] < right[a + shift].
     * Reads and writes up to 32 places past n, so `left` should end in values that are never less. */
    void (*pack_less)(const int16_t *left, const int16_t *right, ptrdiff_t n, ptrdiff_t shifts,
                      uint8_t *runs);

    /* Copies the plane "less", and "greater" if count > 1, with the marked pairs reversed. */
    void (*reverse_pairs)(const uint64_t *planes, int count, const uint64_t *which,
                          ptrdiff_t words, uint64_t *out);

    /* Sets bit i of plane where codes[i] == level. */
    void (*pack_equal)(const int8_t *codes, ptrdiff_t n, int8_t level, uint64_t *plane);

    /* A slice for each pair (a, b): in which of the first lanes ranks[a][lane] < ranks[b][lane]. */
    void (*slice_pairs)(const int16_t *ranks, int lanes, const Pair *pairs, ptrdiff_t n, int is_reversed,
                        uint64_t *slices);

    /* `list` has the first words of slices, class after class in the order of the Gray code, and a
     * whole number of LIST_STEPs of each. Adds to counts[t][plane] the classes that have bit t, and to
     * total[plane], unless it is NULL, all of them. There are at least 13 planes. */
    void (*add_slices)(const uint64_t *slices, const uint16_t *list, const int32_t *ends, int targets,
                       int planes, uint64_t *counts, uint64_t *total);

    /* From counts[plane] to out[lane]. */
    void (*read_counts)(const uint64_t *counts, int planes, int32_t *out);

    /* Adds the pairs, inversions and ties among the values that are not negative. */
    void (*add_inversions)(const int32_t *values, ptrdiff_t n, int32_t *work, int32_t *spare,
                         PairCounts *total);

    /* Likewise, for the pairs (i, i + d) with d up to reach[i]. Reads a vector and NEAR_ROWS past n. */
    void (*add_near_inversions)(const int32_t *values, const int32_t *reach, ptrdiff_t n,
                              PairCounts *total);

    /* Likewise, within each of up to GROUP_LANES groups. `keys` has a row for each place of the
     * longest, up to a power of two. */
    void (*add_group_inversions)(const int32_t *values, const Span *groups, int count, int16_t *keys,
                               PairCounts *total);

    /* Adds to profiles[labels[i]][s][t] the other rows j with which (i, j) has a state of s
     * or above in z and of t or above in x. z ascends, and x is below `levels`. With `is_censored`,
     * no j of odd z counts. `tree` has tree_size(levels) zeros, and is left so. */
    void (*add_profiles)(const int32_t *x, const int32_t *z, const int32_t *labels, ptrdiff_t n,
                         int32_t levels, int is_censored, int32_t *tree, int64_t *profiles);

    /* Lists as the pairs of `row` the n partners with which it has this state in z, and returns their
     * number. A partner that may not be one is the least in `lows`, and the greatest in `highs`. */
    ptrdiff_t (*list_row_pairs)(uint16_t row, int16_t z, int state, const uint16_t *partners,
                           const int16_t *lows, const int16_t *highs, ptrdiff_t n, uint16_t padding,
                           uint16_t *spare, RowPairs *items);

    /* Compares the listed pairs in each lane of a tile of ranks `width` bytes wide, and sets
     * counts[state][TILE_LANES]. One test takes no pair as tied, two take all `pairs` as complete, and
     * three take the greatest number of the type as missing. */
    void (*tally_row_pairs)(const int8_t *tile, int width, const RowPairs *items, ptrdiff_t n, int tests,
                       int32_t pairs, int32_t *counts);

    /* out = a + b or a - b, each [state][TILE_LANES], with b as it is or for the reversed pairs. */
    void (*add_lanes)(int32_t *out, const int32_t *a, const int32_t *b, int subtracts, int is_reversed);

    /* members[row][TILE_LANES] is 0 or 1, in 16 bits if `is_short` and else in 32. Within the spans of
     * `rows`, counts the pairs of a 0 and a 1, and those of them whose 1 comes first. */
    void (*tally_members)(const void *members, int is_short, const int32_t *rows, const Span *spans,
                          ptrdiff_t n, int32_t *mixed, int32_t *falling);

    /* Likewise for ranks[row][TILE_LANES], none missing: the pairs that differ, and those whose greater
     * rank comes first. Spans and `keys` are as for add_group_inversions. */
    void (*tally_ranks)(const int16_t *ranks, const int32_t *rows, const Span *spans, ptrdiff_t n,
                        int16_t *keys, int32_t *mixed, int32_t *falling);

    /* The concordant and discordant pairs of the same ranks, all below `levels`, with a column whose
     * values are the runs of `rows` up to each of `ends`. It goes through their contingency table. */
    void (*tally_table)(const int16_t *ranks, int levels, const int32_t *rows, const int32_t *ends,
                        ptrdiff_t runs, int32_t *concordant, int32_t *discordant);

    /* The sum of count * log(count) over a table of ordered pairs in each lane. Each of the n cells
     * has a mirror image. The centre is its own, so it holds twice the unordered pairs given. */
    void (*sum_products)(const Logarithms *table, const int32_t *const *cells, int n,
                         const int32_t *centre, ptrdiff_t lanes, LaneSums *sums);

    /* Likewise over tables of rows, counts[cell][level][COUNT_STRIDE], and over their margins: the
     * sums of each level over the cells of a stratum. */
    void (*sum_tables)(const Logarithms *table, const int32_t *counts, const int32_t *stratum_ends,
                       ptrdiff_t strata, ptrdiff_t levels, ptrdiff_t lanes, LaneSums *cells, LaneSums *margins);

    /* scores[lane] = per_count(plus[lane] - minus[lane] + shared, count) */
    void (*divide_sums)(const LaneSums *plus, const LaneSums *minus, wide shared, int64_t count,
                        ptrdiff_t lanes, double *scores);

    /* Sorts each lane of values[row][SORT_LANES] by its leading bits, NaN last. The low
     * SORT_ROW_BITS of keys[place][lane] then name the row. Returns a bit for each lane that has a
     * NaN, or two keys with the same leading bits. `keys` has room for 2^SORT_ROW_BITS places. */
    int (*sort_lanes)(const double *values, ptrdiff_t n, uint64_t *keys);

    /* counts[level * COUNT_STRIDE + lane] = how many of these rows of a tile hold that level. */
    void (*tally_levels)(const int8_t *tile, const int32_t *rows, ptrdiff_t n, int levels,
                         int32_t *counts);

    /* Adds each pair's state to counts[state][lane], from ranks[lane / PAIR_LANES][row][PAIR_LANES].
     * A NaN rank leaves the pair out. */
    void (*tally_pairs)(const float *ranks, ptrdiff_t rows, ptrdiff_t lanes, const Pair *pairs,
                        ptrdiff_t n, int64_t *counts);

    /* Clears keep[b] unless the pair (rank, ranks[b]) is in the given state. */
    void (*keep_state)(float rank, const float *ranks, ptrdiff_t n, int state, int8_t *keep);

    /* Lists the pairs (a, first + b) where keep[b] is 1, and returns their number. Reads 32 past n. */
    ptrdiff_t (*list_kept)(const int8_t *keep, ptrdiff_t n, int32_t a, int32_t first, Pair *pairs);

    /* The least and greatest value that is not NaN; returns the number of NaNs. */
    ptrdiff_t (*find_range)(const double *values, ptrdiff_t n, double *low, double *high);

    /* Equal-width bin numbers, -1 for NaN. */
    void (*assign_bins)(const double *values, ptrdiff_t n, double low, double width, int bins,
                        int8_t *codes);

    /* Copies the low bytes, and returns whether they are the whole values. */
    int (*narrow_integers)(const int64_t *values, ptrdiff_t n, int8_t *bytes);

    /* The sum of a[i] * b[i], which must fit. */
    int32_t (*multiply_shorts)(const int16_t *a, const int16_t *b, ptrdiff_t n);
    int64_t (*multiply_ints)(const int32_t *a, const int32_t *b, ptrdiff_t n);

    /* The product of n values with each of some rows, added in the same order on every instruction set. */
    void (*multiply_rows)(const double *rows, ptrdiff_t count, ptrdiff_t stride, const double *values,
                          ptrdiff_t n, double *products);

    /* Takes each row of n, times its weight, from the values. */
    void (*subtract_rows)(const double *rows, ptrdiff_t count, const double *weights, ptrdiff_t n,
                          double *values);

    /* sums[i] += weight * (a[i] - b[i])^2 */
    void (*add_squared_gaps)(const double *a, const double *b, double weight, ptrdiff_t n, double *sums);

    /* totals[i] -= weight * values[i] */
    void (*subtract_scaled)(const double *values, double weight, ptrdiff_t n, double *totals);

    /* As add_inversions, for up to TREE_ROWS values, from 0 to below `levels`, which is at most
     * TREE_LEVELS. `tree` has room for 3 * TREE_LEVELS counts. */
    void (*add_tree_inversions)(const int32_t *values, ptrdiff_t n, int32_t levels, uint16_t *tree,
                                PairCounts *total);

    /* Likewise, of up to TREE_ROWS `seconds`, within the runs of equal `firsts`. Returns 0 and adds
     * nothing if a run is longer than MOST_NEIGHBOURS. It reads NEIGHBOUR_SLACK past n, where no two
     * `firsts` may be equal. */
    int (*add_tied_neighbours)(const int32_t *firsts, const int32_t *seconds, ptrdiff_t n,
                               PairCounts *total);
} Kernels;

/* The integers in the tree of add_profiles. */
static inline ptrdiff_t tree_size(ptrdiff_t levels) { return levels + levels / 8 + 256; }

/* Each returns NULL where the CPU lacks the instructions. */
const Kernels *portable_kernels(void);
const Kernels *neon_kernels(void);
const Kernels *avx2_kernels(void);
const Kernels *avx512_kernels(void);

#endif
