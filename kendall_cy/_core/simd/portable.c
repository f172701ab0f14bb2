/* Kernels for any 64-bit CPU. The compiler maps the generic vectors to its own. */
#include <string.h>

#include "kernels.h"

#define KERNEL static
#define VECTOR_BYTES 16
#define SPLIT_LANES 1

#ifdef __SSE2__
#include <emmintrin.h>
#define LEAST _mm_min_pd
#define GREATEST _mm_max_pd
#define LEAST_16(a, b) ((Shorts)_mm_min_epi16((__m128i)(a), (__m128i)(b)))
#define GREATEST_16(a, b) ((Shorts)_mm_max_epi16((__m128i)(a), (__m128i)(b)))
#endif

typedef uint64_t Words __attribute__((vector_size(16)));

#define EACH_BYTE(value) (UINT64_C(0x0101010101010101) * (value))

KERNEL inline Words add_bits(Words counts, Words bits) {
    bits -= bits >> 1 & EACH_BYTE(0x55);
    bits = (bits & EACH_BYTE(0x33)) + (bits >> 2 & EACH_BYTE(0x33));
    return counts + ((bits + (bits >> 4)) & EACH_BYTE(0x0f));
}

KERNEL inline Words sum_bytes(Words counts) {
    const uint64_t even = UINT64_C(0x00ff00ff00ff00ff);
    counts = (counts & even) + (counts >> 8 & even);
    counts += counts >> 32;
    return (counts + (counts >> 16)) & 0xffff;
}

KERNEL inline int64_t sum_words(Words counts) { return (int64_t)(counts[0] + counts[1]); }

KERNEL inline Words mark_levels(Words codes, int level) {
    typedef int8_t Codes __attribute__((vector_size(16)));
    return (Words)((((Codes)codes == (int8_t)level) & 1) | (((Codes)codes == (int8_t)(level + 1)) & 16));
}

KERNEL inline int count_word(uint64_t word) {
    return (int)(add_bits((Words){0}, (Words){word})[0] * EACH_BYTE(1) >> 56);
}

/* One multiplication gathers the low bits of eight bytes. */
KERNEL inline uint32_t gather_flags(const uint8_t flags[32]) {
    uint32_t mask = 0;
    for (int i = 0; i < 32; i += 8) {
        uint64_t eight;
        memcpy(&eight, flags + i, 8);
        mask |= (uint32_t)(eight * UINT64_C(0x0102040810204080) >> 56) << i;
    }
    return mask;
}

KERNEL inline uint32_t less_mask(const int16_t *left, const int16_t *right) {
    uint8_t flags[32];
    for (int i = 0; i < 32; i++) flags[i] = left[i] < right[i];
    return gather_flags(flags);
}

KERNEL inline uint32_t equal_mask(int8_t level, const int8_t *codes) {
    uint8_t flags[32];
    for (int i = 0; i < 32; i++) flags[i] = codes[i] == level;
    return gather_flags(flags);
}

KERNEL inline int split_step(const int32_t *values, int bit, int32_t *low, int32_t *high,
                             int *lane_sum) {
    int32_t value = *values;
    *low = *high = value;
    *lane_sum = 0;
    return value >> bit & 1;
}

#include "loops.h"

const Kernels *portable_kernels(void) { return &KERNELS; }
