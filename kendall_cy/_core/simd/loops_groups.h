/* Counting the inversions of many groups at once, each merge-sorted in a lane. Part of loops.h.
 *
 *     key:  | value, from the least number up | is from the later half of its merge |
 *            15                              1  0
 *
 * The missing -1 wraps around to the greatest value, and pads the shorter groups.
 */

enum { ABSENT_KEY = INT16_MAX - 1 };

#define KEYS_AT(row) (keys + (row) * GROUP_LANES + lane)

/* A 32-bit count for each lane of a vector of keys. */
typedef struct { IntTallies even, odd; } KeyCounts;

enum { KEY_VECTORS = GROUP_LANES / LANES(int16_t) }; /* In one row of keys. */

#define COUNTS_AT(counts) ((counts) + lane / LANES(int16_t))

/* Eight rows add less than 2^16 to a lane, and a whole group less than 2^31. */
KERNEL inline void add_widened(KeyCounts *counts, ShortTallies sums) {
    counts->even += (IntTallies)sums & 0xffff;
    counts->odd += (IntTallies)sums >> 16;
}

/* Writes out the counts of all the lanes, in their order. */
KERNEL inline void list_counts(const KeyCounts *counts, int32_t *by_lane) {
    for (int vector = 0; vector < KEY_VECTORS; vector++)
        for (int i = 0; i < LANES(int32_t); i++) {
            *by_lane++ = (int32_t)counts[vector].even[i];
            *by_lane++ = (int32_t)counts[vector].odd[i];
        }
}

KERNEL inline int64_t sum_of(const KeyCounts *counts) {
    int64_t sum = 0;
    for (int vector = 0; vector < KEY_VECTORS; vector++)
        for (int i = 0; i < LANES(int32_t); i++) sum += (int64_t)counts[vector].even[i] + counts[vector].odd[i];
    return sum;
}

/* Sorts n rows, a multiple of eight and at most `size`, adds their inversions, and marks them. */
KERNEL void sort_and_count(int16_t *keys, ptrdiff_t n, ptrdiff_t size, int16_t mark, KeyCounts *inversions) {
    while (size / 2 >= n) size /= 2;
    if (size == 8) {
        for (int lane = 0; lane < GROUP_LANES; lane += LANES(int16_t)) {
            ShortTallies above = {0};
            Shorts rows[8];
            for (int a = 0; a < 8; a++) {
                rows[a] = LOAD(Shorts, KEYS_AT(a));
                for (int b = 0; b < a; b++) above = COUNT_GREATER_16(above, rows[b], rows[a]);
                STORE(KEYS_AT(a), rows[a] | mark);
            }
            add_widened(COUNTS_AT(inversions), above);
        }
        pass_shorts(keys, 8, 1, UNSORTED);
        return;
    }
    ptrdiff_t half = size / 2, later = n - half;
    sort_and_count(keys, half, half, 0, inversions);
    sort_and_count(keys + half * GROUP_LANES, later, half, 1, inversions);
    merge_shorts(keys, n, size);
    for (int lane = 0; lane < GROUP_LANES; lane += LANES(int16_t)) {
        /* The later keys up to each row: for one of them, its number, and for another, its inversions. */
        KeyCounts total = *COUNTS_AT(inversions);
        total.even -= (uint32_t)(later * (later + 1) / 2);
        total.odd -= (uint32_t)(later * (later + 1) / 2);
        ShortTallies passed = {0};
        for (ptrdiff_t row = 0; row < n; row += 8) {
            ShortTallies sums = {0};
            for (int i = 0; i < 8; i++) {
                Shorts key = LOAD(Shorts, KEYS_AT(row + i));
                sums += passed += (ShortTallies)(key & 1);
                STORE(KEYS_AT(row + i), (key & ~1) | mark);
            }
            add_widened(&total, sums);
        }
        *COUNTS_AT(inversions) = total;
    }
}

KERNEL inline ShortTallies as_keys(ShortTallies values) { return (values + values) ^ 0x8000; }

/* Turns values into keys. Returns the inversions that the missing ones will seem to have. */
KERNEL int64_t make_keys(int16_t *keys, ptrdiff_t n, PairCounts *total) {
    KeyCounts false_inversions[KEY_VECTORS] = {{{0}}};
    for (int lane = 0; lane < GROUP_LANES; lane += LANES(int16_t)) {
        ShortTallies absent = {0};
        for (ptrdiff_t row = 0; row < n; row += 8) {
            ShortTallies sums = {0};
            for (int i = 0; i < 8; i++) {
                ShortTallies value = LOAD(ShortTallies, KEYS_AT(row + i));
                absent += value >> 15;
                sums += absent & ((value >> 15) - 1);
                STORE(KEYS_AT(row + i), as_keys(value));
            }
            add_widened(COUNTS_AT(false_inversions), sums);
        }
        for (int i = 0; i < LANES(int16_t); i++) total->pairs += (n - absent[i]) * (n - absent[i] - 1) / 2;
    }
    return sum_of(false_inversions);
}

KERNEL void add_sorted_ties(const int16_t *keys, ptrdiff_t n, KeyCounts *ties) {
    for (int lane = 0; lane < GROUP_LANES; lane += LANES(int16_t)) {
        ShortTallies run = {0};
        Shorts last = (Shorts){0} + INT16_MAX;
        for (ptrdiff_t row = 0; row < n; row += 8) {
            ShortTallies sums = {0};
            for (int i = 0; i < 8; i++) {
                Shorts key = LOAD(Shorts, KEYS_AT(row + i));
                sums += run = (run + 1) & (ShortTallies)(key == last);
                last = LEAST_16(key, (Shorts){0} + (ABSENT_KEY - 1));
            }
            add_widened(COUNTS_AT(ties), sums);
        }
    }
}

/* Sorts n rows of keys, a multiple of eight, and adds their inversions and their ties. */
KERNEL void count_keys(int16_t *keys, ptrdiff_t n, KeyCounts *inversions, KeyCounts *ties) {
    ptrdiff_t size = 8;
    while (size < n) size *= 2;
    for (ptrdiff_t i = n * GROUP_LANES; i < size * GROUP_LANES; i += LANES(int16_t))
        STORE(keys + i, (Shorts){0} + INT16_MAX);
    sort_and_count(keys, n, size, 0, inversions);
    add_sorted_ties(keys, n, ties);
}

KERNEL void add_group_inversions(const int32_t *values, const Span *groups, int count, int16_t *keys,
                               PairCounts *total) {
    enum { CACHED_ROWS = 256 };
    ptrdiff_t n = 0;
    for (int lane = 0; lane < count; lane++)
        while (n < groups[lane].stop - groups[lane].start) n += 8;
    for (ptrdiff_t first = 0; first < n; first += CACHED_ROWS) {
        memset(keys + first * GROUP_LANES, -1, LESSER(CACHED_ROWS, n - first) * ROW_BYTES);
        for (int lane = 0; lane < count; lane++) {
            /* Else compilers load vectors and take them apart, which is slower. */
            const volatile int32_t *group = values + groups[lane].start;
            ptrdiff_t stop = LESSER(first + CACHED_ROWS, groups[lane].stop - groups[lane].start);
            const int32_t *next = values + groups[(lane + 1) % count].start;
            for (ptrdiff_t row = first; row < stop; row += 16) __builtin_prefetch(next + row);
#pragma GCC unroll 8
            for (ptrdiff_t row = first; row < stop; row++) *KEYS_AT(row) = (int16_t)group[row];
        }
    }
    KeyCounts inversions[KEY_VECTORS] = {{{0}}}, ties[KEY_VECTORS] = {{{0}}};
    total->inversions -= make_keys(keys, n, total);
    count_keys(keys, n, inversions, ties);
    total->inversions += sum_of(inversions);
    total->ties += sum_of(ties);
}
