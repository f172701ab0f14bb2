/* Turning values into codes. Part of loops.h. */

KERNEL int sort_lanes(const double *values, ptrdiff_t n, uint64_t *keys) {
    /* A key is an ordinary positive double, which every instruction set can compare:
     *
     *     | the value's order, in [1/4, 3/4) of the positive doubles | row |
     *      63                                                       9 8   0
     */
    const uint64_t sign = UINT64_C(1) << 63, row_mask = (1 << SORT_ROW_BITS) - 1;
    for (ptrdiff_t i = 0; i < n * SORT_LANES; i += LANES(double)) {
        Doubles next = LOAD(Doubles, values + i) + 0.0; /* Both zeros become one. */
        Keys order = ((Keys)next ^ ((Keys)(next < 0) | sign)) | (Keys)(next != next);
        STORE(keys + i, (((order >> 2) + (sign >> 2)) & ~row_mask) | (uint64_t)(i / SORT_LANES));
    }
    ptrdiff_t padded = 8;
    while (padded < n) padded *= 2;
    for (ptrdiff_t i = n * SORT_LANES; i < padded * SORT_LANES; i += LANES(double))
        STORE(keys + i, (Doubles){0} + (double)INFINITY);
    pass_doubles(keys, n, 1, UNSORTED);
    for (ptrdiff_t size = 16; size <= padded; size *= 2) merge_doubles(keys, n, size);
    int unsettled = 0;
    for (int lane = 0; lane < SORT_LANES; lane += LANES(double)) {
        Keys later = (Keys){0} + (((UINT64_MAX >> 2) + (sign >> 2)) | row_mask), clashes = {0};
        for (ptrdiff_t place = n - 1; place >= 0; place--) {
            Keys leading = LOAD(Keys, keys + place * SORT_LANES + lane) | row_mask;
            clashes |= (leading ^ later) - 1;
            later = leading;
        }
        for (int i = 0; i < LANES(double); i++) unsettled |= (int)(clashes[i] >> 63) << (lane + i);
    }
    return unsettled;
}

KERNEL ptrdiff_t find_range(const double *values, ptrdiff_t n, double *low, double *high) {
    enum { CHAINS = 4, STEP = CHAINS * LANES(double) }; /* Independent chains hide the latency. */
    Doubles lows[CHAINS], highs[CHAINS], zero = {0};
    Longs absent = {0};
    for (int j = 0; j < CHAINS; j++) {
        lows[j] = zero + (double)INFINITY;
        highs[j] = zero - (double)INFINITY;
    }
    ptrdiff_t i = 0, missing = 0;
    for (; i + STEP <= n; i += STEP)
        for (int j = 0; j < CHAINS; j++) {
            Doubles next = LOAD(Doubles, values + i + j * LANES(double));
            lows[j] = LEAST(next, lows[j]);
            highs[j] = GREATEST(next, highs[j]);
            absent -= (Longs)(next != next);
        }
    double least = INFINITY, greatest = -INFINITY;
    for (int lane = 0; lane < LANES(double); lane++) {
        missing += absent[lane];
        for (int j = 0; j < CHAINS; j++) {
            least = LESSER(lows[j][lane], least);
            greatest = highs[j][lane] > greatest ? highs[j][lane] : greatest;
        }
    }
    for (; i < n; i++) {
        least = LESSER(values[i], least);
        greatest = values[i] > greatest ? values[i] : greatest;
        missing += values[i] != values[i];
    }
    *low = least;
    *high = greatest;
    return missing;
}

KERNEL void assign_bins(const double *restrict values, ptrdiff_t n, double low, double width,
                        int bins, int8_t *restrict codes) {
    double last = bins - 1;
    for (ptrdiff_t i = 0; i < n; i++) {
        double bin = (values[i] - low) / width * bins;
        bin = bin > 0 ? bin : 0; /* A range that overflows gives NaN, and praznik gives bin 0. */
        bin = bin < last ? bin : last;
        codes[i] = (int8_t)(int32_t)(values[i] == values[i] ? bin : -1);
    }
}

KERNEL int narrow_integers(const int64_t *restrict values, ptrdiff_t n, int8_t *restrict bytes) {
    uint64_t seen = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        seen |= (uint64_t)values[i] + 128;
        bytes[i] = (int8_t)values[i];
    }
    return seen < 256;
}
