/* Kernels for 64-bit ARM, where every CPU has NEON. */
#include "kernels.h"

#ifdef __aarch64__
#include <arm_neon.h>

#define KERNEL static
#define VECTOR_BYTES 16
#define SPLIT_LANES 4
#define LEAST_16(a, b) ((Shorts)vminq_s16((int16x8_t)(a), (int16x8_t)(b)))
#define GREATEST_16(a, b) ((Shorts)vmaxq_s16((int16x8_t)(a), (int16x8_t)(b)))

typedef uint64_t Words __attribute__((vector_size(16)));

/* For each mask of four lanes: the bytes of its lanes in order, their count, and the sum of their numbers. */
static uint8_t BYTES_OF[16][16], LANE_COUNT[16], LANE_SUM[16];

KERNEL inline Words add_bits(Words counts, Words bits) {
    return (Words)vaddq_u8((uint8x16_t)counts, vcntq_u8((uint8x16_t)bits));
}

KERNEL inline Words sum_bytes(Words counts) {
    return (Words)vpaddlq_u32(vpaddlq_u16(vpaddlq_u8((uint8x16_t)counts)));
}

KERNEL inline int64_t sum_words(Words counts) { return (int64_t)vaddvq_u64((uint64x2_t)counts); }

KERNEL inline Words mark_levels(Words codes, int level) {
    uint8x16_t marks = vld1q_u8((const uint8_t *)LEVEL_MARKS + 2 * TILE_LEVELS - level);
    return (Words)vqtbl1q_u8(marks, (uint8x16_t)codes);
}

KERNEL inline int count_word(uint64_t word) { return vaddv_u8(vcnt_u8(vcreate_u8(word))); }

/* NEON has no mask registers, so each flag keeps its own bit, and neighbours are added up. */
KERNEL inline uint32_t gather_flags(uint8x16_t first, uint8x16_t second) {
    const uint8x16_t bits = (uint8x16_t)vdupq_n_u64(UINT64_C(0x8040201008040201));
    uint8x16_t sums = vpaddq_u8(first & bits, second & bits);
    sums = vpaddq_u8(sums, sums);
    return vgetq_lane_u32((uint32x4_t)vpaddq_u8(sums, sums), 0);
}

KERNEL inline uint8x16_t less_flags(const int16_t *left, const int16_t *right) {
    return vuzp1q_u8((uint8x16_t)vcltq_s16(vld1q_s16(left), vld1q_s16(right)),
                     (uint8x16_t)vcltq_s16(vld1q_s16(left + 8), vld1q_s16(right + 8)));
}

KERNEL inline uint32_t less_mask(const int16_t *left, const int16_t *right) {
    return gather_flags(less_flags(left, right), less_flags(left + 16, right + 16));
}

KERNEL inline uint32_t equal_mask(int8_t level, const int8_t *codes) {
    int8x16_t levels = vdupq_n_s8(level);
    return gather_flags(vceqq_s8(vld1q_s8(codes), levels), vceqq_s8(vld1q_s8(codes + 16), levels));
}

KERNEL inline int split_step(const int32_t *values, int bit, int32_t *low, int32_t *high,
                             int *lane_sum) {
    int32x4_t next = vld1q_s32(values);
    unsigned mask = vaddvq_u32(vtstq_s32(next, vdupq_n_s32(1 << bit)) & (uint32x4_t){1, 2, 4, 8});
    vst1q_s32(low, (int32x4_t)vqtbl1q_u8((uint8x16_t)next, vld1q_u8(BYTES_OF[mask ^ 15])));
    vst1q_s32(high, (int32x4_t)vqtbl1q_u8((uint8x16_t)next, vld1q_u8(BYTES_OF[mask])));
    *lane_sum = LANE_SUM[mask];
    return LANE_COUNT[mask];
}

#include "loops.h"

const Kernels *neon_kernels(void) {
    for (int mask = 0; mask < 16; mask++) {
        int count = 0, sum = 0;
        for (int lane = 0; lane < 4; lane++) {
            if (!(mask >> lane & 1)) continue;
            for (int byte = 0; byte < 4; byte++) BYTES_OF[mask][4 * count + byte] = (uint8_t)(4 * lane + byte);
            count++, sum += lane;
        }
        LANE_COUNT[mask] = (uint8_t)count, LANE_SUM[mask] = (uint8_t)sum;
    }
    return &KERNELS;
}

#else
const Kernels *neon_kernels(void) { return NULL; }
#endif
