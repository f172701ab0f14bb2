/* Counting many columns at once, one in each vector lane. Part of loops.h. */

/* Each byte of a register counts two levels, in four bits each, for 15 rows at a time. */
SPECIALISED void tally_some_levels(
    const int8_t *tile, const int32_t *rows, ptrdiff_t n, int first, int registers, int levels,
    int32_t *counts) {
    Tallies seen[TILE_LEVELS / 2][2];
    for (int j = 0; j < registers; j++) seen[j][0] = seen[j][1] = (Tallies){0};
    for (ptrdiff_t i = 0; i < n;) {
        Tallies marks[TILE_LEVELS / 2] = {{0}};
        for (ptrdiff_t end = LESSER(n, i + 15); i < end; i++) {
            Words codes = LOAD(Words, tile + (ptrdiff_t)rows[i] * TILE_LANES);
            for (int j = 0; j < registers; j++) marks[j] += (Tallies)mark_levels(codes, first + 2 * j);
        }
        for (int j = 0; j < registers; j++) {
            seen[j][0] += marks[j] & 15;
            seen[j][1] += (Tallies)((Words)marks[j] >> 4) & 15;
        }
    }
    uint8_t narrow[TILE_LEVELS][VECTOR_BYTES];
    memcpy(narrow, seen, 2 * (size_t)registers * VECTOR_BYTES);
    for (int j = 0; j < LESSER(2 * registers, levels - first); j++)
        for (int i = 0; i < VECTOR_BYTES; i++) counts[(first + j) * COUNT_STRIDE + i] += narrow[j][i];
}

KERNEL void tally_levels(const int8_t *tile, const int32_t *rows, ptrdiff_t n, int levels,
                         int32_t *counts) {
    memset(counts, 0, (size_t)levels * COUNT_STRIDE * sizeof *counts);
    for (ptrdiff_t start = 0; start < n; start += UINT8_MAX)
        for (int lane = 0; lane < TILE_LANES; lane += VECTOR_BYTES) {
            ptrdiff_t count = LESSER(n - start, UINT8_MAX);
            /* Ten levels, which binning makes, take one pass. */
            if (levels > 6) tally_some_levels(tile + lane, rows + start, count, 0, 5, levels, counts + lane);
            if (levels <= 6 || levels > 10)
                tally_some_levels(tile + lane, rows + start, count, levels > 6 ? 10 : 0, 3, levels, counts + lane);
        }
}

KERNEL void tally_pairs(const float *ranks, ptrdiff_t rows, ptrdiff_t lanes, const Pair *pairs,
                        ptrdiff_t n, int64_t *counts) {
    enum { VECTORS = PAIR_LANES / LANES(float), CACHED_PAIRS = 512 };
    for (ptrdiff_t start = 0; start < n; start += CACHED_PAIRS)
        for (ptrdiff_t lane = 0; lane < lanes; lane += PAIR_LANES) {
            Ints seen[3][VECTORS] = {{{0}}};
            for (ptrdiff_t i = start, end = LESSER(n, start + CACHED_PAIRS); i < end; i++)
                for (int j = 0; j < VECTORS; j++) {
                    const float *column = ranks + lane * rows + j * LANES(float);
                    Floats a = LOAD(Floats, column + (ptrdiff_t)pairs[i].a * PAIR_LANES);
                    Floats b = LOAD(Floats, column + (ptrdiff_t)pairs[i].b * PAIR_LANES);
                    seen[LESS][j] -= a < b;
                    seen[TIED][j] -= a == b;
                    seen[GREATER][j] -= a > b;
                }
            int32_t narrow[3][PAIR_LANES];
            for (int state = 0; state < 3; state++)
                for (int j = 0; j < VECTORS; j++)
                    memcpy(narrow[state] + j * LANES(float), &seen[state][j], VECTOR_BYTES);
            for (int state = 0; state < 3; state++)
                for (int i = 0; i < PAIR_LANES; i++) counts[state * lanes + lane + i] += narrow[state][i];
        }
}

KERNEL void keep_state(float rank, const float *restrict ranks, ptrdiff_t n, int state,
                       int8_t *restrict keep) {
    for (ptrdiff_t b = 0; b < n; b++)
        keep[b] &= state == LESS ? rank < ranks[b] : state == TIED ? rank == ranks[b] : rank > ranks[b];
}

KERNEL ptrdiff_t list_kept(const int8_t *keep, ptrdiff_t n, int32_t a, int32_t first, Pair *pairs) {
    ptrdiff_t count = 0;
    for (ptrdiff_t b = 0; b < n; b += 32)
        for (uint32_t kept = equal_mask(1, keep + b); kept; kept &= kept - 1)
            pairs[count++] = (Pair){a, first + (int32_t)b + __builtin_ctz(kept)};
    return count;
}

/* The sums may wrap around, since the results fit. */
#define DEFINE_TALLY_MEMBERS(name, Counts, count_t)                                                  \
    KERNEL void name(const count_t *members, const int32_t *rows, const Span *spans, ptrdiff_t n,    \
                     int32_t *mixed, int32_t *falling) {                                             \
        enum { STEP = LESSER(TILE_LANES, 4 * LANES(count_t)), VECTORS = STEP / LANES(count_t) };     \
        for (int lane = 0; lane < TILE_LANES; lane += STEP) {                                        \
            Counts pairs[VECTORS] = {{0}}, sums[VECTORS] = {{0}};                                    \
            for (const Span *span = spans; span < spans + n; span++) {                               \
                Counts ones[VECTORS] = {{0}};                                                        \
                for (ptrdiff_t i = span->start; i < span->stop; i++) {                               \
                    const count_t *row = members + (ptrdiff_t)rows[i] * TILE_LANES + lane;           \
                    for (int j = 0; j < VECTORS; j++) {                                              \
                        sums[j] += ones[j];                                                          \
                        ones[j] += LOAD(Counts, row + j * LANES(count_t));                           \
                    }                                                                                \
                }                                                                                    \
                for (int j = 0; j < VECTORS; j++) {                                                  \
                    pairs[j] += ones[j] * ((count_t)(span->stop - span->start) - ones[j]);           \
                    sums[j] -= (ones[j] >> 1) * ((ones[j] - 1) | 1); /* The pairs of two ones. */    \
                }                                                                                    \
            }                                                                                        \
            count_t narrow[2][STEP];                                                                 \
            for (int j = 0; j < VECTORS; j++) {                                                      \
                STORE(narrow[0] + j * LANES(count_t), pairs[j]);                                     \
                STORE(narrow[1] + j * LANES(count_t), sums[j]);                                      \
            }                                                                                        \
            for (int i = 0; i < STEP; i++) mixed[lane + i] = (int32_t)narrow[0][i];                  \
            for (int i = 0; i < STEP; i++) falling[lane + i] = (int32_t)narrow[1][i];                \
        }                                                                                            \
    }

DEFINE_TALLY_MEMBERS(tally_short_members, ShortTallies, uint16_t)
DEFINE_TALLY_MEMBERS(tally_int_members, IntTallies, uint32_t)

KERNEL void tally_members(const void *members, int is_short, const int32_t *rows, const Span *spans,
                          ptrdiff_t n, int32_t *mixed, int32_t *falling) {
    if (is_short)
        tally_short_members(members, rows, spans, n, mixed, falling);
    else
        tally_int_members(members, rows, spans, n, mixed, falling);
}
