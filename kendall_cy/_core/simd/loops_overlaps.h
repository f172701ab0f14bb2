/* Counting within a short list of levels. Part of loops.h. */

typedef uint16_t Digits __attribute__((vector_size(2 * DIGIT_VALUES)));

/* The 16 from place 16 - d on are 1 for each digit below d. */
static const uint16_t BELOW[2 * DIGIT_VALUES] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};

/* `counts` has, for each value, how many so far agree with it but for a greater last digit. */
SPECIALISED int count_and_enter(uint16_t *counts, int32_t value) {
    int above = counts[value], digit = value % DIGIT_VALUES;
    uint16_t *node = counts + value - digit;
    STORE(node, LOAD(Digits, node) + LOAD(Digits, BELOW + DIGIT_VALUES - digit));
    return above;
}

KERNEL void add_tree_inversions(const int32_t *values, ptrdiff_t n, int32_t levels, uint16_t *tree,
                                PairCounts *total) {
    uint16_t *top = tree, *middle = top + DIGIT_VALUES, *leaves = middle + TREE_LEVELS / DIGIT_VALUES;
    ptrdiff_t rounded = (levels + DIGIT_VALUES - 1) / DIGIT_VALUES * DIGIT_VALUES;
    uint16_t *equal = leaves + rounded;
    int64_t inversions = 0, ties = 0;
    memset(tree, 0, (size_t)(equal + rounded - tree) * sizeof *tree);
    for (ptrdiff_t i = 0; i < n; i++) {
        uint32_t value = (uint32_t)values[i] % TREE_LEVELS;
        inversions += count_and_enter(leaves, value) + count_and_enter(middle, value / DIGIT_VALUES) +
                      count_and_enter(top, value / (DIGIT_VALUES * DIGIT_VALUES));
        ties += equal[value]++;
    }
    total->pairs += (int64_t)n * (n - 1) / 2;
    total->inversions += inversions;
    total->ties += ties;
}

KERNEL int add_tied_neighbours(const int32_t *firsts, const int32_t *seconds, ptrdiff_t n,
                               PairCounts *total) {
    Ints pairs = {0}, inversions = {0}, ties = {0};
    for (ptrdiff_t i = 0; i < n - 1; i += LANES(int32_t)) {
        Ints first = LOAD(Ints, firsts + i), second = LOAD(Ints, seconds + i);
        for (int distance = 1;; distance++) {
            Ints is_tied = first == LOAD(Ints, firsts + i + distance);
            Ints later = LOAD(Ints, seconds + i + distance);
            pairs -= is_tied;
            inversions -= is_tied & (second > later);
            ties -= is_tied & (second == later);
            if (distance % 4) continue; /* Looking costs as much as a few more steps. */
            int64_t any = 0;
            for (int lane = 0; lane < LANES(int64_t); lane++) any |= ((Longs)is_tied)[lane];
            if (!any) break;
            if (distance == MOST_NEIGHBOURS) return 0;
        }
    }
    for (int lane = 0; lane < LANES(int32_t); lane++) {
        total->pairs += pairs[lane];
        total->inversions += inversions[lane];
        total->ties += ties[lane];
    }
    return 1;
}
