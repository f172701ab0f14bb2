/* Runs one kernel once, for .ci/aarch64 to count instructions. Without arguments, lists the kernels. */
#include <stdio.h>
#include <string.h>

#include "kernels.h"

enum { SIZE = 512 };
static uint64_t words[4 * SIZE] __attribute__((aligned(64)));
static int16_t ranks[4 * SIZE];
static int32_t values[2 * SIZE], work[2 * SIZE], spare[2 * SIZE];

int main(int count, char **arguments) {
    if (count < 3) return puts("count_xor count_and pack_less pack_equal add_inversions") < 0;
    const Kernels *kernels = strcmp(arguments[1], "neon") ? portable_kernels() : neon_kernels();
    const char *name = arguments[2];
    int64_t counts[8] = {0};
    PairCounts total = {0};
    for (int i = 0; i < SIZE; i++) values[i] = ranks[i] = (int16_t)(i * 197 % SIZE);

    if (!strcmp(name, "count_xor")) kernels->count_xor(words, words + SIZE, SIZE);
    if (!strcmp(name, "count_and")) kernels->count_and(words, words + SIZE, 3, SIZE, counts, 1);
    if (!strcmp(name, "pack_less")) kernels->pack_less(ranks, ranks, SIZE, 16, (uint8_t *)words);
    if (!strcmp(name, "pack_equal")) kernels->pack_equal((int8_t *)ranks, 2 * SIZE, 1, words);
    if (!strcmp(name, "add_inversions")) kernels->add_inversions(values, SIZE, work, spare, &total);
    return 0;
}
