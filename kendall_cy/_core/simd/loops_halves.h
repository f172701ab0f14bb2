/* The inversions of strict columns, in all the lanes of a tile at once. Part of loops.h.
 *
 * Only the pairs within each half of the rows are compared. Those across the halves are a rank sum.
 */

enum { HELD_ROWS = 8, HALF_CHAINS = 4 };

/* A byte counts at most 2 * 120 + 10 pairs, since a half of one-byte ranks has at most 128 rows.
 * A count has its even lanes in the low halves of a vector of twice the width, and the odd above. */
#define DEFINE_LANE_INVERSIONS(name, Ranks, Counts, count_t, Wide, wide_t, COUNT_GREATER)           \
    KERNEL void name##_within(const int8_t *tile, const int32_t *rows, ptrdiff_t n, Wide *sums) {   \
        enum { BITS = 8 * sizeof(count_t) };                                                        \
        for (ptrdiff_t first = 0; first < n; first += HELD_ROWS) {                                  \
            Ranks own[HELD_ROWS];                                                                   \
            Counts above[HALF_CHAINS] = {{0}};                                                      \
            for (int a = 0; a < HELD_ROWS; a++) {                                                   \
                own[a] = LOAD(Ranks, tile + rows[LESSER(first + a, n - 1)] * TILE_LANES);           \
                for (int b = 0; b < a && first + a < n; b++)                                        \
                    above[b % HALF_CHAINS] = COUNT_GREATER(above[b % HALF_CHAINS], own[b], own[a]); \
            }                                                                                       \
            for (ptrdiff_t i = first + HELD_ROWS; i < n; i++) {                                     \
                Ranks later = LOAD(Ranks, tile + (ptrdiff_t)rows[i] * TILE_LANES);                  \
                for (int a = 0; a < HELD_ROWS; a++)                                                 \
                    above[a % HALF_CHAINS] = COUNT_GREATER(above[a % HALF_CHAINS], own[a], later);  \
            }                                                                                       \
            for (int chain = 0; chain < HALF_CHAINS; chain++) {                                     \
                sums[0] += (Wide)above[chain] & (count_t)-1;                                        \
                sums[1] += (Wide)above[chain] >> BITS;                                              \
            }                                                                                       \
        }                                                                                           \
    }                                                                                               \
    KERNEL void name(const int8_t *tile, const int32_t *rows, ptrdiff_t n, int32_t *inversions) {   \
        enum { BITS = 8 * sizeof(count_t) };                                                        \
        ptrdiff_t half = n / 2;                                                                     \
        Wide sums[2] = {{0}};                                                                       \
        for (ptrdiff_t i = 0; i < half; i++) {                                                      \
            Wide ranks = (Wide)(LOAD(Counts, tile + rows[i] * TILE_LANES) ^ (1 << (BITS - 1)));     \
            sums[0] += ranks & (count_t)-1;                                                         \
            sums[1] += ranks >> BITS;                                                               \
        }                                                                                           \
        name##_within(tile, rows, half, sums);                                                      \
        name##_within(tile, rows + half, n - half, sums);                                           \
        for (int lane = 0; lane < LANES(wide_t); lane++)                                            \
            for (int odd = 0; odd < 2; odd++)                                                       \
                inversions[2 * lane + odd] = (int32_t)(sums[odd][lane] - half * (half - 1) / 2);    \
    }

DEFINE_LANE_INVERSIONS(byte_inversions, Bytes, Tallies, uint8_t, ShortTallies, uint16_t, COUNT_GREATER_8)
DEFINE_LANE_INVERSIONS(short_inversions, Shorts, ShortTallies, uint16_t, IntTallies, uint32_t, COUNT_GREATER_16)

KERNEL void count_lane_inversions(const int8_t *tile, int width, const int32_t *rows, ptrdiff_t n,
                                  int32_t *inversions) {
    for (int byte = 0; byte < TILE_LANES; byte += VECTOR_BYTES)
        (width == 1 ? byte_inversions : short_inversions)(tile + byte, rows, n, inversions + byte / width);
}
