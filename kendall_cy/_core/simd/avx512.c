/* Kernels for x86-64 with AVX-512 F, BW, DQ and VL. */
#include "kernels.h"

#ifdef __x86_64__
#include <immintrin.h>

#define KERNEL static __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,bmi,bmi2,popcnt")))
#define VECTOR_BYTES 64
#define SPLIT_LANES 16
/* A function of these three constants is its own truth table. */
#define LOGIC(function, a, b, c) _mm512_ternarylogic_epi64(a, b, c, function(0xf0, 0xcc, 0xaa) & 0xff)
#define LEAST _mm512_min_pd
#define GREATEST _mm512_max_pd
#define LEAST_16(a, b) ((Shorts)_mm512_min_epi16((Words)(a), (Words)(b)))
#define GREATEST_16(a, b) ((Shorts)_mm512_max_epi16((Words)(a), (Words)(b)))
#define COUNT_GREATER_8(count, a, b) ((Tallies)_mm512_mask_sub_epi8( \
    (Words)(count), _mm512_cmpgt_epi8_mask((Words)(a), (Words)(b)), (Words)(count), _mm512_set1_epi8(-1)))
#define COUNT_GREATER_16(count, a, b) ((ShortTallies)_mm512_mask_sub_epi16( \
    (Words)(count), _mm512_cmpgt_epi16_mask((Words)(a), (Words)(b)), (Words)(count), _mm512_set1_epi16(-1)))
#define COUNT_GREATER_32(count, a, b) ((IntTallies)_mm512_mask_sub_epi32( \
    (Words)(count), _mm512_cmpgt_epi32_mask((Words)(a), (Words)(b)), (Words)(count), _mm512_set1_epi32(-1)))
#define COUNT_CHAINS 4
#define KEEP_SHORTS(from, kept, to) _mm256_storeu_si256((void *)(to), _mm512_cvtepi32_epi16( \
    _mm512_maskz_compress_epi32((uint16_t)(kept), _mm512_cvtepu16_epi32(_mm256_loadu_si256((const void *)(from))))))
#define LOOK_UP_FEW(table, counts) ((Longs)_mm512_permutex2var_epi64(_mm512_loadu_si512(table), \
    _mm512_cvtepu32_epi64(_mm256_loadu_si256((const void *)(counts))), _mm512_loadu_si512((table) + 8)))

typedef __m512i Words;

static uint8_t LANE_SUM[256]; /* For each mask of eight lanes, the sum of their numbers. */

KERNEL inline Words add_bits(Words counts, Words bits) {
    const __m512i nibble = _mm512_set1_epi8(15);
    const __m512i bits_in = _mm512_set4_epi32(0x04030302, 0x03020201, 0x03020201, 0x02010100);
    __m512i low = _mm512_shuffle_epi8(bits_in, bits & nibble);
    __m512i high = _mm512_shuffle_epi8(bits_in, _mm512_srli_epi16(bits, 4) & nibble);
    return _mm512_add_epi8(counts, _mm512_add_epi8(low, high));
}

KERNEL inline Words sum_bytes(Words counts) { return _mm512_sad_epu8(counts, _mm512_setzero_si512()); }

KERNEL inline int64_t sum_words(Words counts) { return _mm512_reduce_add_epi64(counts); }

KERNEL inline Words mark_levels(Words codes, int level) {
    __m128i marks = _mm_loadu_si128((const void *)(LEVEL_MARKS + 2 * TILE_LEVELS - level));
    return _mm512_shuffle_epi8(_mm512_broadcast_i32x4(marks), codes);
}

KERNEL inline int count_word(uint64_t word) { return __builtin_popcountll(word); }

KERNEL inline uint32_t less_mask(const int16_t *left, const int16_t *right) {
    return _mm512_cmplt_epi16_mask(_mm512_loadu_si512(left), _mm512_loadu_si512(right));
}

KERNEL inline uint32_t equal_mask(int8_t level, const int8_t *codes) {
    return _mm256_cmpeq_epi8_mask(_mm256_loadu_si256((const void *)codes), _mm256_set1_epi8(level));
}

KERNEL inline int split_step(const int32_t *values, int bit, int32_t *low, int32_t *high,
                             int *lane_sum) {
    __m512i next = _mm512_loadu_si512(values);
    uint16_t mask = _mm512_test_epi32_mask(next, _mm512_set1_epi32(1 << bit));
    /* Compress in a register, then store: compressing to memory is microcoded on Zen 4. */
    _mm512_storeu_si512(low, _mm512_maskz_compress_epi32((uint16_t)~mask, next));
    _mm512_storeu_si512(high, _mm512_maskz_compress_epi32(mask, next));
    *lane_sum = LANE_SUM[mask & 255] + LANE_SUM[mask >> 8] + 8 * __builtin_popcount(mask >> 8);
    return __builtin_popcount(mask);
}

#include "loops.h"

const Kernels *avx512_kernels(void) {
    if (!__builtin_cpu_supports("avx512bw") || !__builtin_cpu_supports("avx512dq") ||
        !__builtin_cpu_supports("avx512vl") || !__builtin_cpu_supports("bmi2"))
        return NULL;
    for (int mask = 1; mask < 256; mask++)
        LANE_SUM[mask] = (uint8_t)(LANE_SUM[mask & (mask - 1)] + __builtin_ctz(mask));
    return &KERNELS;
}
#else
const Kernels *avx512_kernels(void) { return NULL; }
#endif
