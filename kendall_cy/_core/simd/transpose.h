/* Transposing bytes, in the 16-byte vectors that every 64-bit CPU has. */
#ifndef KENDALL_CY_TRANSPOSE_H
#define KENDALL_CY_TRANSPOSE_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { SQUARE = 16 };
typedef int8_t SquareLine __attribute__((vector_size(SQUARE)));

#define ZIPPED(i) i, i + 16, i + 1, i + 17, i + 2, i + 18, i + 3, i + 19, \
                  i + 4, i + 20, i + 5, i + 21, i + 6, i + 22, i + 7, i + 23
#ifdef __clang__
#define ZIP(a, b, first) __builtin_shufflevector(a, b, ZIPPED(first))
#else
#define ZIP(a, b, first) __builtin_shuffle(a, b, (SquareLine){ZIPPED(first)})
#endif

static inline void zip_halves(const SquareLine *from, SquareLine *to) {
    for (int i = 0; i < SQUARE / 2; i++) {
        to[2 * i] = ZIP(from[i], from[i + SQUARE / 2], 0);
        to[2 * i + 1] = ZIP(from[i], from[i + SQUARE / 2], 8);
    }
}

/* out[j * stride + i] = lines[i][j]. The last square of each side overlaps the one before it. */
static inline void transpose_bytes(const int8_t **lines, ptrdiff_t count, ptrdiff_t length, int8_t *out,
                                   ptrdiff_t stride) {
    if (count < SQUARE || length < SQUARE) {
        for (ptrdiff_t i = 0; i < count; i++)
            for (ptrdiff_t j = 0; j < length; j++) out[j * stride + i] = lines[i][j];
        return;
    }
    for (ptrdiff_t along = 0; along < length; along += SQUARE)
        for (ptrdiff_t across = 0; across < count; across += SQUARE) {
            ptrdiff_t i = across < count - SQUARE ? across : count - SQUARE;
            ptrdiff_t j = along < length - SQUARE ? along : length - SQUARE;
            SquareLine even[SQUARE], odd[SQUARE];
            for (int k = 0; k < SQUARE; k++) memcpy(even + k, lines[i + k] + j, SQUARE);
            zip_halves(even, odd), zip_halves(odd, even), zip_halves(even, odd), zip_halves(odd, even);
            for (int k = 0; k < SQUARE; k++) memcpy(out + (j + k) * stride + i, even + k, SQUARE);
        }
}

#endif
