/* Comparing listed pairs of rows, in all the columns of a tile at once. Part of loops.h.
 *
 * Each test is "threshold > partner". A missing partner is the greatest number, so it passes none,
 * and the thresholds of a missing row are the least number.
 */

KERNEL ptrdiff_t list_fans(uint16_t row, int16_t z, int state, const uint16_t *partners,
                           const int16_t *lows, const int16_t *highs, ptrdiff_t n, uint16_t padding,
                           uint16_t *spare, Fan *fans) {
    int16_t own[32];
    for (int i = 0; i < 32; i++) own[i] = z;
    uint16_t *end = spare;
    for (ptrdiff_t b = 0; b < n; b += 32) {
        uint32_t kept = state == LESS      ? less_mask(own, lows + b)
                        : state == GREATER ? less_mask(highs + b, own)
                                           : ~(less_mask(own, highs + b) | less_mask(lows + b, own));
        if (n - b < 32) kept &= (UINT32_C(1) << (n - b)) - 1;
        if (kept == UINT32_MAX) {
            memcpy(end, partners + b, 32 * sizeof *end);
            end += 32;
        } else
            for (const uint16_t *from = partners + b; kept; kept &= kept - 1) *end++ = from[__builtin_ctz(kept)];
    }
    for (int i = 0; i <= FAN_PARTNERS; i++) end[i] = padding;
    for (const uint16_t *next = spare; next < end; next += FAN_PARTNERS, fans++) {
        memcpy(fans, next - 1, sizeof *fans);
        fans->row = row;
    }
    return end - spare;
}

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

KERNEL void add_lanes(int32_t *total, const int32_t *counts, int subtracts, int is_reversed) {
    for (int state = 0; state < 3; state++) {
        const int32_t *from = counts + (is_reversed ? 2 - state : state) * TILE_LANES;
        int32_t *to = total + state * TILE_LANES;
        for (int i = 0; i < TILE_LANES; i += LANES(int32_t))
            STORE(to + i, subtracts ? LOAD(Ints, to + i) - LOAD(Ints, from + i) : LOAD(Ints, to + i) + LOAD(Ints, from + i));
    }
}
