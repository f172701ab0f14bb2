/* From counts to scores, in all the lanes of a tile. Part of loops.h.
 *
 * Gather instructions are left alone: microcode makes them slower than single loads on many CPUs.
 */

enum { MAX_CELLS = 16, SUMMED_LANES = 8 };

/* It has every bit that any of the counts has. */
KERNEL inline uint32_t cover(const int32_t *counts) {
    int32_t bits = 0;
    for (int lane = 0; lane < TILE_LANES; lane++) bits |= counts[lane];
    return (uint32_t)bits;
}

KERNEL inline void add_wide_products(const Logarithms *table, const int32_t *counts, ptrdiff_t lanes,
                                     LaneSums *sums) {
    for (ptrdiff_t lane = 0; lane < lanes; lane++) { /* A lane without a column may be negative. */
        Halves product = halved(times_logarithm(table, counts[lane] > 0 ? counts[lane] : 0));
        sums->low[lane] += product[0];
        sums->high[lane] += product[1];
    }
}

#ifdef LOOK_UP_FEW
KERNEL inline void add_few_products(const Logarithms *table, const int32_t *counts, LaneSums *sums) {
    for (int lane = 0; lane < TILE_LANES; lane += LANES(int64_t)) {
        STORE(sums->low + lane, LOAD(Longs, sums->low + lane) + LOOK_UP_FEW(table->few[0], counts + lane));
        STORE(sums->high + lane, LOAD(Longs, sums->high + lane) + LOOK_UP_FEW(table->few[1], counts + lane));
    }
}
#endif

/* Adds the products of these cells, each by the shortest way that its counts allow. */
KERNEL void add_products(const Logarithms *table, const int32_t *const *cells, int n, ptrdiff_t lanes,
                         LaneSums *sums) {
    const int32_t *listed[MAX_CELLS];
    int count = 0;
    for (int i = 0; i < n; i++) {
        uint32_t bits = cover(cells[i]);
        if (bits <= 1) continue;
        if (bits >= LOG_COUNT) add_wide_products(table, cells[i], lanes, sums);
#ifdef LOOK_UP_FEW
        else if (bits < FEW_COUNT) add_few_products(table, cells[i], sums);
#endif
        else listed[count++] = cells[i];
    }
    if (!count) return;
    Halves totals[TILE_LANES];
    for (ptrdiff_t first = 0; first < lanes; first += SUMMED_LANES) {
        Halves some[SUMMED_LANES] = {{0}};
        for (int i = 0; i < count; i++)
            for (int j = 0; j < SUMMED_LANES; j++) some[j] += table->products[(uint32_t)listed[i][first + j]];
        for (int j = 0; j < SUMMED_LANES; j++) totals[first + j] = some[j];
    }
    const int64_t *halves = (const int64_t *)totals;
    for (ptrdiff_t lane = 0; lane < lanes; lane++) {
        sums->low[lane] += halves[2 * lane];
        sums->high[lane] += halves[2 * lane + 1];
    }
}

KERNEL void sum_products(const Logarithms *table, const int32_t *const *cells, int n,
                         const int32_t *centre, ptrdiff_t lanes, LaneSums *sums) {
    int32_t ordered[TILE_LANES];
    for (int lane = 0; lane < TILE_LANES; lane += LANES(int64_t)) {
        STORE(sums->low + lane, (Longs){0});
        STORE(sums->high + lane, (Longs){0});
    }
    add_products(table, cells, n, lanes, sums);
    for (int lane = 0; lane < TILE_LANES; lane++) {
        sums->low[lane] *= 2;
        sums->high[lane] *= 2;
    }
    for (int lane = 0; lane < TILE_LANES; lane++) ordered[lane] = 2 * centre[lane];
    add_products(table, &(const int32_t *){ordered}, 1, lanes, sums);
}

KERNEL void sum_tables(const Logarithms *table, const int32_t *counts, const int32_t *stratum_ends,
                       ptrdiff_t strata, ptrdiff_t levels, ptrdiff_t lanes, LaneSums *cells, LaneSums *margins) {
    int32_t sizes[MAX_CELLS][TILE_LANES];
    const int32_t *listed[MAX_CELLS], *listed_sizes[MAX_CELLS];
    int count = 0, size_count = 0;
    *cells = *margins = (LaneSums){{0}, {0}};
    for (ptrdiff_t stratum = 0, first = 0; stratum < strata; first = stratum_ends[stratum++])
        for (ptrdiff_t level = 0; level < levels; level++) {
            Ints size[TILE_LANES / LANES(int32_t)] = {{0}};
            for (ptrdiff_t cell = first; cell < stratum_ends[stratum]; cell++) {
                const int32_t *own = listed[count++] = counts + (cell * levels + level) * COUNT_STRIDE;
                for (int i = 0; i < TILE_LANES / LANES(int32_t); i++) size[i] += LOAD(Ints, own + i * LANES(int32_t));
                if (count == MAX_CELLS) add_products(table, listed, count, lanes, cells), count = 0;
            }
            listed_sizes[size_count] = memcpy(sizes[size_count], size, sizeof size);
            if (++size_count == MAX_CELLS) add_products(table, listed_sizes, size_count, lanes, margins), size_count = 0;
        }
    add_products(table, listed, count, lanes, cells);
    add_products(table, listed_sizes, size_count, lanes, margins);
}

KERNEL void divide_sums(const LaneSums *restrict plus, const LaneSums *restrict minus, wide shared,
                        int64_t count, ptrdiff_t lanes, double *restrict scores) {
    const int64_t shared_low = halved(shared)[0], shared_high = halved(shared)[1];
    for (ptrdiff_t lane = 0; lane < lanes; lane++) {
        int64_t low = plus->low[lane] - minus->low[lane] + shared_low;
        int64_t high = plus->high[lane] - minus->high[lane] + shared_high + (low >> LOW_BITS);
        int64_t below = (int64_t)((uint64_t)high << LOW_BITS) | (low & LOW_MASK);
        scores[lane] = per_count_of(from_parts(high >> (62 - LOW_BITS), below), (double)count);
    }
}
