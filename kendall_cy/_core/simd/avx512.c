/* Kernels for x86-64 with AVX-512. */
#include "kernels.h"

#ifdef __x86_64__
#define KERNEL static __attribute__((target(AVX512_FEATURES)))
#include "avx512.h"

const Kernels *avx512_kernels(void) { return kernels_if_supported(); }
#else
const Kernels *avx512_kernels(void) { return NULL; }
#endif
