/* Comparing listed pairs of rows, in all the columns of a tile at once. Part of loops.h.
 *
 * Each test is "threshold > partner". A missing partner is the greatest number, so it passes none,
 * and the thresholds of a missing row are the least number.
 */

/* Copies those of 32 that `kept` marks, and returns where they end. It may write past that. */
KERNEL inline uint16_t *keep_shorts(const uint16_t *from, uint32_t kept, uint16_t *to) {
#ifdef KEEP_SHORTS
    for (int i = 0; i < 32; i += LANES(int32_t), kept >>= LANES(int32_t)) {
        uint32_t some = kept & ((1 << LANES(int32_t)) - 1);
        KEEP_SHORTS(from + i, some, to);
        to += count_word(some);
    }
#else
    if (kept == UINT32_MAX) return (uint16_t *)memcpy(to, from, 32 * sizeof *to) + 32;
    for (; kept; kept &= kept - 1) *to++ = from[__builtin_ctz(kept)];
#endif
    return to;
}

KERNEL ptrdiff_t list_row_pairs(uint16_t row, int16_t z, int state, const uint16_t *partners,
                           const int16_t *lows, const int16_t *highs, ptrdiff_t n, uint16_t padding,
                           uint16_t *spare, RowPairs *items) {
    int16_t own[32];
    for (int i = 0; i < 32; i++) own[i] = z;
    uint16_t *end = spare;
    for (ptrdiff_t b = 0; b < n; b += 32) {
        uint32_t kept = state == LESS      ? less_mask(own, lows + b)
                        : state == GREATER ? less_mask(highs + b, own)
                                           : ~(less_mask(own, highs + b) | less_mask(lows + b, own));
        if (n - b < 32) kept &= (UINT32_C(1) << (n - b)) - 1;
        end = keep_shorts(partners + b, kept, end);
    }
    for (int i = 0; i <= ROW_PARTNERS; i++) end[i] = padding;
    for (const uint16_t *next = spare; next < end; next += ROW_PARTNERS, items++) {
        memcpy(items, next - 1, sizeof *items);
        items->row = row;
    }
    return end - spare;
}

#define ROW_STRIDE ((ptrdiff_t)(TILE_LANES / ROW_SCALE))

/* The vectors of a row that share the look-up of a partner. More tests leave registers for one. */
#define ROW_VECTORS (tests == 1 && VECTOR_BYTES < TILE_LANES ? 2 : 1)

#define DEFINE_TALLY_ROW_PAIRS(name, Ranks, Counts, count_t, MISSING, COUNT_GREATER)                  \
    SPECIALISED void name(const int8_t *tile, const RowPairs *items, ptrdiff_t n, int tests,          \
                          int32_t counts[][TILE_LANES], int first) {                                  \
        for (ptrdiff_t i = 0; i < n;) {                                                               \
            Counts passed[2][3][COUNT_CHAINS] = {{{{0}}}};                                            \
            for (ptrdiff_t end = LESSER(n, i + (count_t)-1 / ROW_PARTNERS); i < end; i++) {           \
                Ranks thresholds[2][3];                                                               \
                for (int v = 0; v < ROW_VECTORS; v++) {                                               \
                    Ranks own = LOAD(Ranks, tile + items[i].row * ROW_STRIDE + v * VECTOR_BYTES);     \
                    Ranks flip = tests == 3 ? (Ranks)(own == MISSING) : (Ranks){0};                   \
                    thresholds[v][0] = own ^ flip;                                                    \
                    thresholds[v][1] = (Ranks)((Counts)own + 1);                                      \
                    thresholds[v][2] = flip ^ MISSING;                                                \
                }                                                                                     \
                for (int j = 0; j < ROW_PARTNERS; j++) {                                              \
                    const int8_t *partner = tile + items[i].partners[j] * ROW_STRIDE;                 \
                    for (int v = 0; v < ROW_VECTORS; v++) {                                           \
                        Ranks other = LOAD(Ranks, partner + v * VECTOR_BYTES);                        \
                        for (int test = 0; test < tests; test++) {                                    \
                            Counts *chain = &passed[v][test][j % COUNT_CHAINS];                       \
                            *chain = COUNT_GREATER(*chain, thresholds[v][test], other);               \
                        }                                                                             \
                    }                                                                                 \
                }                                                                                     \
            }                                                                                         \
            for (int v = 0; v < ROW_VECTORS; v++)                                                     \
                for (int test = 0; test < tests; test++) {                                            \
                    count_t narrow[LANES(count_t)];                                                   \
                    Counts sum = passed[v][test][0];                                                  \
                    for (int chain = 1; chain < COUNT_CHAINS; chain++) sum += passed[v][test][chain]; \
                    STORE(narrow, sum);                                                               \
                    for (int lane = 0; lane < LANES(count_t); lane++)                                 \
                        counts[test][first + v * LANES(count_t) + lane] += narrow[lane];              \
                }                                                                                     \
        }                                                                                             \
    }

DEFINE_TALLY_ROW_PAIRS(tally_byte_row_pairs, Bytes, Tallies, uint8_t, INT8_MAX, COUNT_GREATER_8)
DEFINE_TALLY_ROW_PAIRS(tally_short_row_pairs, Shorts, ShortTallies, uint16_t, INT16_MAX, COUNT_GREATER_16)

SPECIALISED void tally_row_pairs_by(const int8_t *tile, int width, const RowPairs *items, ptrdiff_t n, int tests,
                               int32_t pairs, int32_t *counts) {
    int32_t passed[3][TILE_LANES]; /* Greater, greater or tied, and complete. */
    for (int test = 0; test < tests; test++)
        for (int i = 0; i < TILE_LANES; i += LANES(int32_t)) STORE(passed[test] + i, (Ints){0});
    for (int byte = 0; byte < TILE_LANES; byte += ROW_VECTORS * VECTOR_BYTES)
        if (width == 1)
            tally_byte_row_pairs(tile + byte, items, n, tests, passed, byte);
        else
            tally_short_row_pairs(tile + byte, items, n, tests, passed, byte / 2);
    for (int i = 0; i < TILE_LANES; i += LANES(int32_t)) {
        Ints greater = LOAD(Ints, passed[0] + i), not_less = LOAD(Ints, passed[tests > 1] + i);
        STORE(counts + GREATER * TILE_LANES + i, greater);
        STORE(counts + TIED * TILE_LANES + i, not_less - greater);
        STORE(counts + LESS * TILE_LANES + i, tests == 3 ? LOAD(Ints, passed[2] + i) - not_less : pairs - not_less);
    }
}

KERNEL void tally_row_pairs(const int8_t *tile, int width, const RowPairs *items, ptrdiff_t n, int tests,
                       int32_t pairs, int32_t *counts) {
    if (tests == 1)
        tally_row_pairs_by(tile, width, items, n, 1, pairs, counts);
    else if (tests == 2)
        tally_row_pairs_by(tile, width, items, n, 2, pairs, counts);
    else
        tally_row_pairs_by(tile, width, items, n, 3, pairs, counts);
}

KERNEL void add_lanes(int32_t *out, const int32_t *a, const int32_t *b, int subtracts, int is_reversed) {
    for (int state = 0; state < 3; state++, out += TILE_LANES, a += TILE_LANES) {
        const int32_t *own = b + (is_reversed ? 2 - state : state) * TILE_LANES;
        for (int i = 0; i < TILE_LANES; i += LANES(int32_t))
            STORE(out + i, subtracts ? LOAD(Ints, a + i) - LOAD(Ints, own + i) : LOAD(Ints, a + i) + LOAD(Ints, own + i));
    }
}
