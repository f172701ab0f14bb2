/* Counting inversions by stable partition on each bit, from the top. Part of loops.h. */

enum { SHORT_RUN = VECTOR_BYTES < 64 ? 48 : 96, SHORT_BITS = 15 };

/* Each vector of values meets all that follow it. Padding is never greater, less or equal. */
#define DEFINE_COMPARE_ALL(name, Values, Counts, value_t, COUNT_GREATER)                        \
    KERNEL void name(const int32_t *values, ptrdiff_t n, int bits, PairCounts *total) {           \
        const value_t top = (value_t)(UINT32_MAX >> (33 - 8 * sizeof(value_t)));                \
        const int32_t mask = (int32_t)((UINT32_C(1) << bits) - 1);                              \
        value_t padded[SHORT_RUN + LANES(value_t)];                                             \
        for (ptrdiff_t i = 0; i < n; i++) padded[i] = (value_t)((values[i] & mask) - 1);        \
        STORE(padded + n, (Values){0} + top);                                                   \
        Counts above = {0}, not_below = {0};                                                    \
        for (ptrdiff_t a = 0; a < n - 1; a += LANES(value_t)) {                                 \
            Values own = LOAD(Values, padded + a), next = (Values)((Counts)own + 1);            \
            own ^= (Values)(own == top);                                                        \
            Counts more = {0}, also = {0};                                                      \
            for (ptrdiff_t b = a + 1; b < n; b++) {                                             \
                Values later = LOAD(Values, padded + b);                                        \
                more = COUNT_GREATER(more, own, later);                                         \
                also = COUNT_GREATER(also, next, later);                                        \
            }                                                                                   \
            above += more;                                                                      \
            not_below += also;                                                                  \
        }                                                                                       \
        value_t counts[2][LANES(value_t)], inversions = 0, ties = 0;                            \
        STORE(counts[0], above);                                                                \
        STORE(counts[1], not_below - above);                                                    \
        for (int lane = 0; lane < LANES(value_t); lane++) {                                     \
            inversions += counts[0][lane];                                                      \
            ties += counts[1][lane];                                                            \
        }                                                                                       \
        total->inversions += inversions;                                                        \
        total->ties += ties;                                                                    \
    }

DEFINE_COMPARE_ALL(compare_shorts, Shorts, ShortTallies, int16_t, COUNT_GREATER_16)
DEFINE_COMPARE_ALL(compare_ints, Ints, IntTallies, int32_t, COUNT_GREATER_32)

/* Distinct values that differ in six bits fit in one word. Fails if two are equal. */
KERNEL int count_in_word(const int32_t *values, ptrdiff_t n, PairCounts *total) {
    uint64_t seen = 0;
    int64_t inversions = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        inversions += count_word(seen >> (values[i] & 63));
        seen |= UINT64_C(1) << (values[i] & 63);
    }
    if (count_word(seen) != n) return 0;
    total->inversions += inversions;
    return 1;
}

/* The values agree above their lowest `bits` bits. Overwrites both arrays. */
KERNEL void count_by_bits(int32_t *values, int32_t *spare, ptrdiff_t n, int bits,
                          PairCounts *total) {
    if (n < 2) return;
    if (bits == 0) {
        total->ties += (int64_t)n * (n - 1) / 2;
        return;
    }
    int may_be_distinct = bits <= 7 && (total->ties ? n == 1 << bits : n <= 1 << bits);
    if (may_be_distinct && bits <= 6 && count_in_word(values, n, total)) return;
    if (n <= SHORT_RUN && bits > 1 && !(may_be_distinct && bits == 7 && n > 48)) {
        (bits <= SHORT_BITS ? compare_shorts : compare_ints)(values, n, bits, total);
        return;
    }

    /* Low values stay in place and high ones go to spare. The places of the high ones
     * tell how many low ones each stood before. */
    ptrdiff_t i = 0, high = 0;
    int64_t high_places = 0;
    int bit = bits - 1;
    for (; i + SPLIT_LANES <= n; i += SPLIT_LANES) {
        int lane_sum, moved = split_step(values + i, bit, values + i - high, spare + high, &lane_sum);
        high_places += i * moved + lane_sum;
        high += moved;
    }
    for (; i < n; i++) {
        int32_t value = values[i], moved = value >> bit & 1;
        values[i - high] = spare[high] = value;
        high_places += i * moved;
        high += moved;
    }
    ptrdiff_t low = n - high;
    total->inversions += (int64_t)high * low + (int64_t)high * (high - 1) / 2 - high_places;
    count_by_bits(values, spare + high, low, bit, total);
    count_by_bits(spare, values + low, high, bit, total);
}

KERNEL void add_inversions(const int32_t *values, ptrdiff_t n, int32_t *work, int32_t *spare,
                         PairCounts *total) {
    /* As unsigned, the missing value -1 is never the least. */
    uint32_t least = UINT32_MAX;
    int32_t greatest = -1, signs = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        least = LESSER((uint32_t)values[i], least);
        greatest = values[i] > greatest ? values[i] : greatest;
        signs |= values[i];
    }
    if (greatest < 0) return;
    int32_t offset = (int32_t)least;
    ptrdiff_t kept = 0;
    if (signs >= 0)
        for (; kept < n; kept++) work[kept] = values[kept] - offset;
    else
        for (ptrdiff_t i = 0; i < n; i++) {
            work[kept] = values[i] - offset;
            kept += values[i] >= 0;
        }
    total->pairs += (int64_t)kept * (kept - 1) / 2;
    count_by_bits(work, spare, kept, greatest > offset ? 32 - __builtin_clz(greatest - offset) : 0,
                  total);
}

KERNEL void add_near_inversions(const int32_t *values, const int32_t *reach, ptrdiff_t n,
                              PairCounts *total) {
    Ints lanes;
    for (int lane = 0; lane < LANES(int32_t); lane++) lanes[lane] = lane;
    for (ptrdiff_t i = 0; i < n;) {
        IntTallies pairs = {0}, above = {0}, not_below = {0};
        for (ptrdiff_t end = LESSER(n, i + (1 << 24)); i < end; i += LANES(int32_t)) {
            /* With the sign bit flipped, the missing -1 is the greatest number. */
            Ints own = LOAD(Ints, values + i), top = (Ints){0} + INT32_MAX;
            Ints limit = LOAD(Ints, reach + i) & (own >= 0) & (lanes < (int32_t)(n - i));
            own ^= INT32_MIN;
            Ints next = (Ints)((IntTallies)own + 1);
            int32_t furthest = 0;
            for (int lane = 0; lane < LANES(int32_t); lane++) furthest = limit[lane] > furthest ? limit[lane] : furthest;
            for (int32_t distance = 1; distance <= furthest; distance++) {
                limit -= 1;
                Ints later = (LOAD(Ints, values + i + distance) | (limit >> 31)) ^ INT32_MIN;
                pairs = COUNT_GREATER_32(pairs, top, later);
                above = COUNT_GREATER_32(above, own, later);
                not_below = COUNT_GREATER_32(not_below, next, later);
            }
        }
        for (int lane = 0; lane < LANES(int32_t); lane++) {
            total->pairs += pairs[lane];
            total->inversions += above[lane];
            total->ties += not_below[lane] - above[lane];
        }
    }
}
