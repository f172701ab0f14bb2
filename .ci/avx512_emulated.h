/* AVX-512 in plain C: SIMDe's, and the few instructions that Debian 12's SIMDe lacks. */
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#define VECTOR(type, count) type __attribute__((vector_size(sizeof(type) * count)))
#define CONVERT(a, from, to, count) __builtin_convertvector((VECTOR(from, count))(a), VECTOR(to, count))

#define _mm512_cvtepi32_epi16(a) ((__m256i)CONVERT(a, int32_t, int16_t, 16))
#define _mm512_cvtepu16_epi32(a) ((__m512i)CONVERT(a, uint16_t, uint32_t, 16))
#define _mm512_cvtepu32_epi64(a) ((__m512i)CONVERT(a, uint32_t, uint64_t, 8))
#define _mm256_cmpeq_epi8_mask(a, b) ((uint32_t)~_mm256_cmpneq_epi8_mask(a, b))
#define _mm512_cmpgt_epi16_mask(a, b) ((uint32_t)~_mm512_cmple_epi16_mask(a, b))
#define _mm512_cmplt_epi16_mask(a, b) _mm512_cmpgt_epi16_mask(b, a)
#define _mm512_mask_sub_epi16(others, mask, a, b) _mm512_mask_mov_epi16(others, mask, _mm512_sub_epi16(a, b))

static inline int64_t _mm512_reduce_add_epi64(__m512i a) {
    uint64_t sum = 0;
    for (int i = 0; i < 8; i++) sum += (uint64_t)a[i];
    return (int64_t)sum;
}
