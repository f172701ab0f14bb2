/* Building bit planes and counting their bits. Part of loops.h. */

#define STEP_WORDS ((ptrdiff_t)(sizeof(Words) / 8))

typedef struct { const uint64_t *a, *b, *c, *d; } Sources;
enum Combination { BOTH, EITHER, CHOICE, EITHER_BOTH };

SPECIALISED Words combine(Sources from, enum Combination how, ptrdiff_t i) {
    Words a = LOAD(Words, from.a + i), b = LOAD(Words, from.b + i);
    if (how == BOTH) return a & b;
    if (how == EITHER) return a ^ b;
    if (how == CHOICE) return LOGIC(CHOOSE, a, b, LOAD(Words, from.c + i));
    return LOGIC(OR_BOTH, a & b, LOAD(Words, from.c + i), LOAD(Words, from.d + i));
}

/* Adds a and b to `sum` bit by bit, and returns the carries. */
KERNEL inline Words carry_save(Words *sum, Words a, Words b) {
    Words before = *sum;
#if HAS_LOGIC
    *sum = LOGIC(PARITY, a, before, b);
    return LOGIC(CARRY_BY_ADDEND, before, b, *sum);
#else
    Words either = a ^ b;
    *sum = before ^ either;
    return (a & b) | (before & either);
#endif
}

/* As carry_save, for the next two vectors. An exclusive or comes free with the addition. */
SPECIALISED Words add_two(Words *sum, Sources from, enum Combination how, ptrdiff_t i) {
    ptrdiff_t j = i + STEP_WORDS;
    if (how != EITHER || !HAS_LOGIC) return carry_save(sum, combine(from, how, i), combine(from, how, j));
    Words before = *sum, half = LOGIC(PARITY, LOAD(Words, from.a + i), before, LOAD(Words, from.b + i));
    *sum = LOGIC(PARITY, LOAD(Words, from.a + j), half, LOAD(Words, from.b + j));
    return LOGIC(CARRY_BY_HALF, before, half, *sum);
}

SPECIALISED Words add_four(Words *ones, Words *twos, Sources from, enum Combination how, ptrdiff_t i) {
    Words first = add_two(ones, from, how, i);
    return carry_save(twos, first, add_two(ones, from, how, i + 2 * STEP_WORDS));
}

/* Harley and Seal's method: eight vectors are added up, and only their carries are counted. */
SPECIALISED Words count_combined(Sources from, enum Combination how, ptrdiff_t words) {
    enum { BLOCK = 8 * STEP_WORDS };
    Words ones = {0}, twos = {0}, fours = {0}, rest = {0}, sums = {0};
    ptrdiff_t i = 0;
    while (i + BLOCK <= words) {
        Words eights = {0};
        for (ptrdiff_t end = LESSER(words, i + COUNT_STEPS * BLOCK); i + BLOCK <= end; i += BLOCK) {
            Words first = add_four(&ones, &twos, from, how, i);
            Words second = add_four(&ones, &twos, from, how, i + BLOCK / 2);
            eights = add_bits(eights, carry_save(&fours, first, second));
        }
        sums += sum_bytes(eights) << 3;
    }
    if (i) {
        rest = add_bits(rest, fours);
        rest = add_bits(rest + rest, twos);
    }
    for (; i + 2 * STEP_WORDS <= words; i += 2 * STEP_WORDS) rest = add_bits(rest, add_two(&ones, from, how, i));
    if (i) rest = add_bits(rest + rest, ones);
    if (i < words) rest = add_bits(rest, combine(from, how, i));
    return sums + sum_bytes(rest);
}

KERNEL int64_t count_xor(const uint64_t *a, const uint64_t *b, ptrdiff_t words) {
    return sum_words(count_combined((Sources){a, b}, EITHER, words));
}

KERNEL int64_t count_discordant(const uint64_t *strict, const uint64_t *less,
                                const uint64_t *greater, ptrdiff_t words) {
    return sum_words(count_combined((Sources){strict, greater, less}, CHOICE, words));
}

KERNEL void add_agreement(const uint64_t *x, const uint64_t *y, ptrdiff_t gap, ptrdiff_t words,
                          int64_t *counts) {
    Words concordant = count_combined((Sources){x, y, x + gap, y + gap}, EITHER_BOTH, words);
    Words discordant = count_combined((Sources){x, y + gap, x + gap, y}, EITHER_BOTH, words);
    int64_t both = sum_words(concordant + (discordant << 32));
    counts[0] += (uint32_t)both;
    counts[1] += both >> 32;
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
        counts[i * stride] = sum_words(count_combined((Sources){plane, masks + i * words}, BOTH, words));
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
