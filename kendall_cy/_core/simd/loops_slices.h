/* Counting with one bit of each column in a vector. Part of loops.h.
 *
 * A count for each lane is held in planes: plane p has bit p of all the counts.
 */

KERNEL void slice_pairs(const int16_t *ranks, int lanes, const Pair *pairs, ptrdiff_t n, int is_reversed,
                        uint64_t *slices) {
    for (ptrdiff_t i = 0; i < n; i++) {
        const int16_t *left = ranks + (ptrdiff_t)(is_reversed ? pairs[i].b : pairs[i].a) * SLICE_LANES;
        const int16_t *right = ranks + (ptrdiff_t)(is_reversed ? pairs[i].a : pairs[i].b) * SLICE_LANES;
        uint32_t *masks = (uint32_t *)(slices + i * SLICE_WORDS);
        for (int lane = 0; lane < lanes; lane += 128)
            for (int j = 0; j < 4; j++)
                STORE(masks + lane / 32 + j, less_mask(left + lane + 32 * j, right + lane + 32 * j));
    }
}

enum { RUNNING_PLANES = 13 }; /* Enough for SLICED_PAIRS. */

/* Adds or subtracts, modulo 2^planes. */
SPECIALISED void add_planes(uint64_t *counts, int planes, const Words *addend, int subtracts) {
    Words flip = subtracts ? ~(Words){0} : (Words){0}, carry = flip;
    for (int plane = 0; plane < RUNNING_PLANES; plane++) {
        Words sum = LOAD(Words, counts + plane * SLICE_WORDS);
        carry = carry_save(&sum, addend[plane] ^ flip, carry);
        STORE(counts + plane * SLICE_WORDS, sum);
    }
    for (int plane = RUNNING_PLANES; plane < planes; plane++) {
        Words sum = LOAD(Words, counts + plane * SLICE_WORDS);
        carry = carry_save(&sum, flip, carry);
        STORE(counts + plane * SLICE_WORDS, sum);
    }
}

SPECIALISED Words add_listed_four(Words *running, const uint64_t *slices, const uint16_t *list) {
    Words first = carry_save(running, LOAD(Words, slices + list[0]), LOAD(Words, slices + list[1]));
    Words second = carry_save(running, LOAD(Words, slices + list[2]), LOAD(Words, slices + list[3]));
    return carry_save(running + 1, first, second);
}

SPECIALISED Words add_listed_eight(Words *running, const uint64_t *slices, const uint16_t *list) {
    Words first = add_listed_four(running, slices, list);
    return carry_save(running + 2, first, add_listed_four(running, slices, list + 4));
}

KERNEL void add_slices(const uint64_t *slices, const uint16_t *list, const int32_t *ends, int targets,
                       int planes, uint64_t *counts, uint64_t *total) {
    ptrdiff_t stride = (ptrdiff_t)planes * SLICE_WORDS;
    for (int word = 0; word < SLICE_WORDS; word += STEP_WORDS) {
        Words running[RUNNING_PLANES] = {{0}};
        for (int place = 0, i = 0; place < 1 << targets; place++) {
            for (; i < ends[place]; i += LIST_STEP) {
                Words first = add_listed_eight(running, slices + word, list + i);
                Words carry = carry_save(running + 3, first, add_listed_eight(running, slices + word, list + i + 8));
                for (int plane = 4; plane < RUNNING_PLANES; plane++) {
                    Words next = running[plane] & carry;
                    running[plane] ^= carry;
                    carry = next;
                }
            }
            /* One target changes between two classes: it takes what is counted while its bit is set. */
            int next = place + 1, target = LESSER(__builtin_ctz(next), targets - 1);
            int begins = next < 1 << targets && ((next ^ (next >> 1)) >> target & 1);
            if (!i) continue;
            if (begins)
                add_planes(counts + target * stride + word, planes, running, 1);
            else
                add_planes(counts + target * stride + word, planes, running, 0);
        }
        if (total) add_planes(total + word, planes, running, 0);
    }
}

KERNEL void read_counts(const uint64_t *counts, int planes, int32_t *out) {
    Ints bits;
    for (int lane = 0; lane < LANES(int32_t); lane++) bits[lane] = lane;
    bits = 1 << bits;
    for (int lane = 0; lane < SLICE_LANES; lane += LANES(int32_t)) {
        Ints count = {0}, own = bits << lane % 16;
        for (int plane = planes - 1; plane >= 0; plane--) {
            int32_t marks = LOAD(uint16_t, (const uint16_t *)(counts + plane * SLICE_WORDS) + lane / 16);
            count = (Ints)COUNT_GREATER_32((IntTallies)(count + count), marks & own, (Ints){0});
        }
        STORE(out + lane, count);
    }
}
