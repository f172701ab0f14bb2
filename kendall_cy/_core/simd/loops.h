/* The kernels, written once. The including file defines, for its instruction set:
 *
 *   KERNEL, VECTOR_BYTES     the function attributes and the width of generic vectors
 *   Words                    a vector of bits, and of the same width
 *   add_bits                 which counts bits into the bytes of a vector
 *   sum_bytes, sum_words     which add up those bytes into words, and the words
 *   mark_levels              1 where a code is one level, and 16 where it is the next
 *   count_word               the bits of one word
 *   less_mask, equal_mask    32 comparisons as bits
 *   SPLIT_LANES, split_step  one step of a stable partition
 *
 * and, where it has something better than the plain forms below:
 *
 *   LOGIC                    any function of three vectors of bits, in one step
 *   COUNT_GREATER_8, ...     adds 1 to each lane of a count where a > b; COUNT_CHAINS hides its latency
 *   KEEP_SHORTS              copies the marked ones of as many shorts as a vector has ints
 *   LOOK_UP_FEW              a vector of the entries, at some counts, of a table of FEW_COUNT
 *   LEAST, GREATEST          of two vectors of doubles; and, with _16, of shorts
 */
#include <math.h>
#include <string.h>

typedef uint8_t Tallies __attribute__((vector_size(VECTOR_BYTES)));
typedef int8_t Bytes __attribute__((vector_size(VECTOR_BYTES)));
typedef int16_t Shorts __attribute__((vector_size(VECTOR_BYTES)));
typedef uint16_t ShortTallies __attribute__((vector_size(VECTOR_BYTES)));
typedef uint32_t IntTallies __attribute__((vector_size(VECTOR_BYTES)));
typedef uint64_t Keys __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t Ints __attribute__((vector_size(VECTOR_BYTES)));
typedef int64_t Longs __attribute__((vector_size(VECTOR_BYTES)));
typedef float Floats __attribute__((vector_size(VECTOR_BYTES)));
typedef double Doubles __attribute__((vector_size(VECTOR_BYTES)));

#define LANES(type) ((ptrdiff_t)(VECTOR_BYTES / sizeof(type)))
#define LOAD(type, from) __extension__({ type loaded; memcpy(&loaded, from, sizeof loaded); loaded; })
#define STORE(to, value) do { __typeof__(value) stored = (value); memcpy(to, &stored, sizeof stored); } while (0)
#define CHOOSE(mask, yes, no) (((yes) & (mask)) | ((no) & ~(mask)))
#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define SPECIALISED KERNEL inline __attribute__((always_inline)) /* For constant arguments. */

/* Functions of three bits. The carry of an addition follows from the sum before it, the sum after
 * it, and either the second addend or the sum halfway. */
#define PARITY(a, b, c) ((a) ^ (b) ^ (c))
#define OR_BOTH(a, b, c) ((a) | ((b) & (c)))
#define CARRY_BY_ADDEND(before, addend, after) (((before) & (addend)) | (((before) ^ (addend)) & ~(after)))
#define CARRY_BY_HALF(before, half, after) (((before) & ~(half)) | ((half) & ~(after)))
#ifdef LOGIC
#define HAS_LOGIC 1
#else
#define HAS_LOGIC 0
#define LOGIC(function, a, b, c) function(a, b, c)
#endif

#ifndef COUNT_GREATER_8
#define COUNT_GREATER_8(count, a, b) ((count) - (Tallies)((a) > (b)))
#define COUNT_GREATER_16(count, a, b) ((count) - (ShortTallies)((a) > (b)))
#define COUNT_GREATER_32(count, a, b) ((count) - (IntTallies)((a) > (b)))
#define COUNT_CHAINS 1
#endif

#ifndef LEAST
#define LEAST(a, b) ((Doubles)CHOOSE((Longs)((a) < (b)), (Longs)(a), (Longs)(b)))
#define GREATEST(a, b) ((Doubles)CHOOSE((Longs)((a) > (b)), (Longs)(a), (Longs)(b)))
#endif

#ifndef LEAST_16
#define LEAST_16(a, b) CHOOSE((a) < (b), a, b)
#define GREATEST_16(a, b) CHOOSE((a) > (b), a, b)
#endif

enum { COUNT_STEPS = 31 }; /* Each call of add_bits adds at most 8 to a byte. */

#include "loops_bits.h"
#include "loops_slices.h"
#include "loops_ranks.h"
#include "loops_network.h"
#include "loops_groups.h"
#include "loops_targets.h"
#include "loops_profiles.h"
#include "loops_row_pairs.h"
#include "loops_tally.h"
#include "loops_sums.h"
#include "loops_values.h"
#include "loops_products.h"
#include "loops_overlaps.h"

static const Kernels KERNELS = {
    count_xor, count_discordant, add_agreement, count_and, pack_less, reverse_pairs, pack_equal,
    slice_pairs, add_slices, read_counts,
    add_inversions, add_near_inversions, add_group_inversions,
    add_profiles, list_row_pairs, tally_row_pairs, add_lanes, tally_members, tally_ranks, tally_table,
    sum_products, sum_tables, divide_sums, sort_lanes,
    tally_levels, tally_pairs, keep_state, list_kept, find_range, assign_bins, narrow_integers,
    multiply_shorts, multiply_ints, multiply_rows, subtract_rows, add_squared_gaps, subtract_scaled,
    add_tree_inversions, add_tied_neighbours,
};
