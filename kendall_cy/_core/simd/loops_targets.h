/* Counting one column against a tile of targets, whose ranks are in lanes. Part of loops.h.
 *
 * kernels.h describes the arguments. KEYS_AT and COUNTS_AT, of loops_groups.h, give the vector at `lane`.
 */

/* Copies the targets' ranks in the order of each span, and merge-sorts them, half a tile at a time. */
KERNEL void tally_ranks(const int16_t *ranks, const int32_t *rows, const Span *spans, ptrdiff_t n,
                        int16_t *keys, int32_t *mixed, int32_t *falling) {
    for (int first = 0; first < TILE_LANES; first += GROUP_LANES) {
        KeyCounts inversions[KEY_VECTORS] = {{{0}}}, ties[KEY_VECTORS] = {{{0}}};
        int32_t pairs = 0;
        for (const Span *span = spans; span < spans + n; span++) {
            int32_t size = span->stop - span->start, row = 0;
            for (; row < size; row++) {
                const int16_t *own = ranks + (ptrdiff_t)rows[span->start + row] * TILE_LANES + first;
                for (int lane = 0; lane < GROUP_LANES; lane += LANES(int16_t))
                    STORE(KEYS_AT(row), as_keys(LOAD(ShortTallies, own + lane)));
            }
            /* Missing values at the end are in no inversion and in no tie. */
            for (; row % 8; row++)
                for (int lane = 0; lane < GROUP_LANES; lane += LANES(int16_t))
                    STORE(KEYS_AT(row), (Shorts){0} + ABSENT_KEY);
            count_keys(keys, row, inversions, ties);
            pairs += size * (size - 1) / 2;
        }
        list_counts(inversions, falling + first);
        list_counts(ties, mixed + first);
        for (int lane = first; lane < first + GROUP_LANES; lane++) mixed[lane] = pairs - mixed[lane];
    }
}

/* The products need 32 bits, so the even lanes and the odd ones are multiplied apart. */
KERNEL inline void add_products_of(KeyCounts *counts, ShortTallies a, ShortTallies b) {
    counts->even += ((IntTallies)a & 0xffff) * ((IntTallies)b & 0xffff);
    counts->odd += ((IntTallies)a >> 16) * ((IntTallies)b >> 16);
}

enum { TILE_VECTORS = TILE_LANES / LANES(int16_t) };

/* A cell is the rows of one run that have one level of the target. They are concordant with the rows
 * of earlier runs at lower levels, and discordant with those at higher levels. */
KERNEL void tally_table(const int16_t *ranks, int levels, const int32_t *rows, const int32_t *ends,
                        ptrdiff_t runs, int32_t *concordant, int32_t *discordant) {
    KeyCounts rising[TILE_VECTORS] = {{{0}}}, falling[TILE_VECTORS] = {{{0}}};
    ShortTallies earlier[TABLE_LEVELS][TILE_VECTORS]; /* The rows of the earlier runs, at each level. */
    memset(earlier, 0, (size_t)levels * sizeof earlier[0]);
    for (int32_t run = 0, start = 0; run < runs; start = ends[run++]) {
        ShortTallies lower[TILE_VECTORS] = {{0}}; /* Those of them that are below the level in hand. */
        for (int16_t level = 0; level < levels; level++) {
            ShortTallies cell[TILE_VECTORS] = {{0}};
            for (int32_t i = start; i < ends[run]; i++) {
                const int16_t *row = ranks + (ptrdiff_t)rows[i] * TILE_LANES;
                for (int j = 0; j < TILE_VECTORS; j++)
                    cell[j] -= (ShortTallies)(LOAD(Shorts, row + j * LANES(int16_t)) == level);
            }
            for (int j = 0; j < TILE_VECTORS; j++) {
                add_products_of(rising + j, cell[j], lower[j]);
                lower[j] += earlier[level][j]; /* The rest of the `start` earlier rows are higher. */
                add_products_of(falling + j, cell[j], (uint16_t)start - lower[j]);
                earlier[level][j] += cell[j];
            }
        }
    }
    for (int lane = 0; lane < TILE_LANES; lane += GROUP_LANES) {
        list_counts(COUNTS_AT(rising), concordant + lane);
        list_counts(COUNTS_AT(falling), discordant + lane);
    }
}
