/* Kernels for x86-64 with AVX2 and BMI2. */
#include "kernels.h"

#ifdef __x86_64__
#include <immintrin.h>

#define KERNEL static __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define VECTOR_BYTES 32
#define SPLIT_LANES 8
#define LEAST _mm256_min_pd
#define GREATEST _mm256_max_pd
#define LEAST_16(a, b) ((Shorts)_mm256_min_epi16((Words)(a), (Words)(b)))
#define GREATEST_16(a, b) ((Shorts)_mm256_max_epi16((Words)(a), (Words)(b)))
#define KEEP_SHORTS keep_eight

typedef __m256i Words;

/* For each mask of eight lanes: its lanes in order, and the sum of their numbers. */
static int32_t LANES_OF[256][8] __attribute__((aligned(32)));
static uint8_t LANE_SUM[256];

KERNEL inline __m256i load(const void *from) { return _mm256_loadu_si256(from); }

KERNEL inline Words add_bits(Words counts, Words bits) {
    const __m256i nibble = _mm256_set1_epi8(15);
    const __m256i bits_in = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    __m256i low = _mm256_shuffle_epi8(bits_in, bits & nibble);
    __m256i high = _mm256_shuffle_epi8(bits_in, _mm256_srli_epi16(bits, 4) & nibble);
    return _mm256_add_epi8(counts, _mm256_add_epi8(low, high));
}

KERNEL inline Words sum_bytes(Words counts) { return _mm256_sad_epu8(counts, _mm256_setzero_si256()); }

KERNEL inline int64_t sum_words(Words counts) {
    __m128i halves = _mm256_castsi256_si128(counts) + _mm256_extracti128_si256(counts, 1);
    return halves[0] + halves[1];
}

KERNEL inline Words mark_levels(Words codes, int level) {
    __m128i marks = _mm_loadu_si128((const void *)(LEVEL_MARKS + 2 * TILE_LEVELS - level));
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(marks), codes);
}

KERNEL inline int count_word(uint64_t word) { return __builtin_popcountll(word); }

KERNEL inline uint32_t less_mask(const int16_t *left, const int16_t *right) {
    __m256i flags = _mm256_packs_epi16(_mm256_cmpgt_epi16(load(right), load(left)),
                                       _mm256_cmpgt_epi16(load(right + 16), load(left + 16)));
    return (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(flags, 0xd8));
}

KERNEL inline uint32_t equal_mask(int8_t level, const int8_t *codes) {
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(load(codes), _mm256_set1_epi8(level)));
}

KERNEL inline int split_step(const int32_t *values, int bit, int32_t *low, int32_t *high,
                             int *lane_sum) {
    __m256i next = load(values), signs = _mm256_sllv_epi32(next, _mm256_set1_epi32(31 - bit));
    unsigned mask = (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(signs));
    _mm256_storeu_si256((void *)low, _mm256_permutevar8x32_epi32(next, load(LANES_OF[mask ^ 255])));
    _mm256_storeu_si256((void *)high, _mm256_permutevar8x32_epi32(next, load(LANES_OF[mask])));
    *lane_sum = LANE_SUM[mask];
    return __builtin_popcount(mask);
}

KERNEL inline void keep_eight(const uint16_t *from, uint32_t kept, uint16_t *to) {
    __m256i all = _mm256_cvtepu16_epi32(_mm_loadu_si128((const void *)from));
    __m256i some = _mm256_permutevar8x32_epi32(all, load(LANES_OF[kept]));
    _mm_storeu_si128((void *)to, _mm_packus_epi32(_mm256_castsi256_si128(some), _mm256_extracti128_si256(some, 1)));
}

#include "loops.h"

const Kernels *avx2_kernels(void) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return NULL;
    for (int mask = 0; mask < 256; mask++) {
        int count = 0, sum = 0;
        for (int lane = 0; lane < 8; lane++)
            if (mask >> lane & 1) sum += LANES_OF[mask][count++] = lane;
        LANE_SUM[mask] = (uint8_t)sum;
    }
    return &KERNELS;
}

#else
const Kernels *avx2_kernels(void) { return NULL; }
#endif
