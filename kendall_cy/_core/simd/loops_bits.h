/* Building bit planes and counting their bits. Part of loops.h. */

#define STEP_WORDS ((ptrdiff_t)(sizeof(Words) / 8))

typedef struct { const uint64_t *a, *b, *c, *d; } Sources;
enum Combination { BOTH, EITHER, CHOICE, EITHER_BOTH };

SPECIALISED Words combine(Sources from, enum Combination how, ptrdiff_t i) {
    Words a = LOAD(Words, from.a + i), b = LOAD(Words, from.b + i);
    if (how == BOTH) return a & b;
    if (how == EITHER) return a ^ b;
    if (how == CHOICE) return CHOOSE(a, b, LOAD(Words, from.c + i));
    return (a & b) | (LOAD(Words, from.c + i) & LOAD(Words, from.d + i));
}

#ifdef ADD_COUNT
SPECIALISED int64_t count_combined(Sources from, enum Combination how, ptrdiff_t words) {
    int64_t total = 0;
    for (ptrdiff_t i = 0; i < words;) {
        Words counts = {0};
        for (ptrdiff_t end = LESSER(words, i + 2048 * STEP_WORDS); i < end; i += STEP_WORDS)
            counts = ADD_COUNT(counts, combine(from, how, i));
        total += COUNT_TOTAL(counts);
    }
    return total;
}

#else
/* Adds a and b to `sum` bit by bit, and returns the carries. */
KERNEL inline Words carry_save(Words *sum, Words a, Words b) {
    Words carries = MAJORITY(*sum, a, b);
    *sum = PARITY(*sum, a, b);
    return carries;
}

/* Harley and Seal's method: four vectors are added up, and only their carries are counted. */
SPECIALISED int64_t count_combined(Sources from, enum Combination how, ptrdiff_t words) {
#define NEXT(step) combine(from, how, i + (step) * STEP_WORDS)
    enum { BLOCK = 4 * STEP_WORDS };
    Words ones = {0}, twos = {0}, rest = {0}, sums = {0};
    ptrdiff_t i = 0;
    while (i + BLOCK <= words) {
        Words fours = {0};
        for (ptrdiff_t end = LESSER(words, i + COUNT_STEPS * BLOCK); i + BLOCK <= end; i += BLOCK) {
            Words first = carry_save(&ones, NEXT(0), NEXT(1));
            Words second = carry_save(&ones, NEXT(2), NEXT(3));
            fours = add_bits(fours, carry_save(&twos, first, second));
        }
        sums += sum_bytes(fours) << 2;
    }
    if (i) {
        rest = add_bits(rest, twos);
        rest = add_bits(rest + rest, ones);
    }
    for (; i < words; i += STEP_WORDS) rest = add_bits(rest, NEXT(0));
    return sum_words(sums + sum_bytes(rest));
#undef NEXT
}
#endif

KERNEL int64_t count_xor(const uint64_t *a, const uint64_t *b, ptrdiff_t words) {
    return count_combined((Sources){a, b}, EITHER, words);
}

KERNEL int64_t count_discordant(const uint64_t *strict, const uint64_t *less,
                                const uint64_t *greater, ptrdiff_t words) {
    return count_combined((Sources){strict, greater, less}, CHOICE, words);
}

KERNEL void add_agreement(const uint64_t *x, const uint64_t *y, ptrdiff_t gap, ptrdiff_t words,
                          int64_t *counts) {
    counts[0] += count_combined((Sources){x, y, x + gap, y + gap}, EITHER_BOTH, words);
    counts[1] += count_combined((Sources){x, y + gap, x + gap, y}, EITHER_BOTH, words);
}

/* For short planes the final sums cost the most, so four masks share one. */
KERNEL inline void count_four(const uint64_t *plane, const uint64_t *masks, ptrdiff_t words,
                              int64_t *counts, ptrdiff_t stride) {
    Words bytes[4] = {{0}}, packed = {0};
    for (ptrdiff_t i = 0; i < words; i += STEP_WORDS)
        for (int j = 0; j < 4; j++)
            bytes[j] = add_bits(bytes[j], LOAD(Words, plane + i) & LOAD(Words, masks + j * words + i));
    for (int j = 0; j < 4; j++) packed |= sum_bytes(bytes[j]) << 16 * j;
    uint64_t sums = (uint64_t)sum_words(packed);
    for (int j = 0; j < 4; j++) counts[j * stride] = sums >> 16 * j & 0xffff;
}

KERNEL void count_and(const uint64_t *plane, const uint64_t *masks, ptrdiff_t mask_count,
                      ptrdiff_t words, int64_t *counts, ptrdiff_t stride) {
    ptrdiff_t i = 0;
    if (words <= 8 * STEP_WORDS)
        for (; i + 4 <= mask_count; i += 4)
            count_four(plane, masks + i * words, words, counts + i * stride, stride);
    for (; i < mask_count; i++)
        counts[i * stride] = count_combined((Sources){plane, masks + i * words}, BOTH, words);
}

KERNEL void pack_less(const int16_t *left, const int16_t *right, ptrdiff_t n, ptrdiff_t shifts,
                      uint8_t *runs) {
    for (ptrdiff_t shift = 1; shift <= shifts; shift++, runs += (n + 7) / 8)
        for (ptrdiff_t a = 0; a < n; a += 32) {
            uint32_t bits = less_mask(left + a, right + a + shift);
            memcpy(runs + a / 8, &bits, sizeof bits);
        }
}

KERNEL void reverse_pairs(const uint64_t *planes, int count, const uint64_t *which,
                          ptrdiff_t words, uint64_t *out) {
    for (ptrdiff_t i = 0; i < words; i += STEP_WORDS) {
        Words less = LOAD(Words, planes + i), change = LOAD(Words, which + i);
        if (count > 1) {
            Words greater = LOAD(Words, planes + words + i);
            change &= less ^ greater;
            greater ^= change;
            memcpy(out + words + i, &greater, sizeof greater);
        }
        less ^= change;
        memcpy(out + i, &less, sizeof less);
    }
}

KERNEL void pack_equal(const int8_t *codes, ptrdiff_t n, int8_t level, uint64_t *plane) {
    ptrdiff_t i = 0;
    for (; i + 32 <= n; i += 32)
        plane[i / 64] |= (uint64_t)equal_mask(level, codes + i) << i % 64;
    for (; i < n; i++) plane[i / 64] |= (uint64_t)(codes[i] == level) << i % 64;
}
