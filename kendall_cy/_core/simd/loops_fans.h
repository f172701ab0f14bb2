/* Comparing listed pairs of rows, in all the columns of a tile at once. Part of loops.h.
 *
 * Each test is "threshold > partner". A missing partner is the greatest number, so it passes none,
 * and the thresholds of a missing row are the least number.
 */

#define FAN_STRIDE ((ptrdiff_t)(TILE_LANES / FAN_SCALE))

#define DEFINE_TALLY_FANS(name, Ranks, Counts, count_t, MISSING, COUNT_GREATER)                      \
    SPECIALISED void name(const int8_t *tile, const Fan *fans, ptrdiff_t n, int tests,               \
                          int32_t *counts) {                                                         \
        for (ptrdiff_t i = 0; i < n;) {                                                              \
            Counts passed[3][COUNT_CHAINS] = {{{0}}};                                                \
            for (ptrdiff_t end = LESSER(n, i + (count_t)-1 / FAN_PARTNERS); i < end; i++) {          \
                Ranks own = LOAD(Ranks, tile + fans[i].row * FAN_STRIDE);                            \
                Ranks flip = tests == 3 ? (Ranks)(own == MISSING) : (Ranks){0};                      \
                Ranks thresholds[3] = {own ^ flip, (Ranks)((Counts)own + 1), flip ^ MISSING};        \
                for (int j = 0; j < FAN_PARTNERS; j++) {                                             \
                    Ranks other = LOAD(Ranks, tile + fans[i].partners[j] * FAN_STRIDE);              \
                    for (int test = 0; test < tests; test++)                                         \
                        passed[test][j % COUNT_CHAINS] =                                             \
                            COUNT_GREATER(passed[test][j % COUNT_CHAINS], thresholds[test], other);  \
                }                                                                                    \
            }                                                                                        \
            for (int test = 0; test < tests; test++) {                                               \
                count_t narrow[LANES(count_t)];                                                      \
                Counts sum = passed[test][0];                                                        \
                for (int chain = 1; chain < COUNT_CHAINS; chain++) sum += passed[test][chain];       \
                STORE(narrow, sum);                                                                  \
                for (int lane = 0; lane < LANES(count_t); lane++)                                    \
                    counts[test * TILE_LANES + lane] += narrow[lane];                                \
            }                                                                                        \
        }                                                                                            \
    }

DEFINE_TALLY_FANS(tally_byte_fans, Bytes, Tallies, uint8_t, INT8_MAX, COUNT_GREATER_8)
DEFINE_TALLY_FANS(tally_short_fans, Shorts, ShortTallies, uint16_t, INT16_MAX, COUNT_GREATER_16)

SPECIALISED void tally_fans_by(const int8_t *tile, int width, const Fan *fans, ptrdiff_t n, int tests,
                               int32_t *counts) {
    for (int i = 0; i < tests * TILE_LANES; i += LANES(int32_t)) STORE(counts + i, (Ints){0});
    for (int byte = 0; byte < TILE_LANES; byte += VECTOR_BYTES)
        if (width == 1)
            tally_byte_fans(tile + byte, fans, n, tests, counts + byte);
        else
            tally_short_fans(tile + byte, fans, n, tests, counts + byte / 2);
}

KERNEL void tally_fans(const int8_t *tile, int width, const Fan *fans, ptrdiff_t n, int tests,
                       int32_t *counts) {
    if (tests == 1)
        tally_fans_by(tile, width, fans, n, 1, counts);
    else if (tests == 2)
        tally_fans_by(tile, width, fans, n, 2, counts);
    else
        tally_fans_by(tile, width, fans, n, 3, counts);
}
