/* Kernels for x86-64 with AVX-512 and VPOPCNTDQ, which counts the bits of a vector. */
#include "kernels.h"

#ifdef __x86_64__
#define KERNEL static __attribute__((target(AVX512_FEATURES ",avx512vpopcntdq")))
#define ADD_COUNT(counts, bits) ((counts) + _mm512_popcnt_epi64(bits))
#define WIDEN_COUNT(counts) (counts)
#include "avx512.h"

const Kernels *vpopcnt_kernels(void) {
    return __builtin_cpu_supports("avx512vpopcntdq") ? kernels_if_supported() : NULL;
}
#else
const Kernels *vpopcnt_kernels(void) { return NULL; }
#endif
