/* count * log(count) in fixed point.
 *
 * Integer sums do not depend on their order, so tables that differ only in the order of their
 * cells score the same to the last bit. Each logarithm is within 1e-16 of the truth, and an
 * entropy is a weighted mean of logarithms, so its error does not grow with the table.
 */
#ifndef KENDALL_CY_LOGARITHM_H
#define KENDALL_CY_LOGARITHM_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

typedef __int128 wide;

enum { LOG_BITS = 16, LOG_COUNT = 1 << LOG_BITS };
#define FIXED_ONE 0x1p57
#define FIXED_LOG_TWO INT64_C(99893036290645747)

typedef struct {
    int64_t logs[LOG_COUNT];
    wide products[LOG_COUNT];
} Logarithms;

static inline void fill_logarithms(Logarithms *table) {
    table->products[0] = table->logs[0] = 0;
    for (int count = 1; count < LOG_COUNT; count++) {
        int exponent;
        double mantissa = frexp(count, &exponent); /* Its logarithm is small, so rounds finely. */
        int64_t fraction = mantissa == 0.5 ? -FIXED_LOG_TWO : llrint(log(mantissa) * FIXED_ONE);
        table->logs[count] = exponent * FIXED_LOG_TWO + fraction;
        table->products[count] = (wide)count * table->logs[count];
    }
}

static __attribute__((noinline, unused)) wide large_product(const int64_t *logs, int64_t count) {
    int shift = 64 - LOG_BITS - __builtin_clzll((uint64_t)count);
    int64_t head = count >> shift;
    double rest = (double)(count - (head << shift)) / (double)(head << shift);
    double log1p_rest = rest * (1 - rest * (0.5 - rest * (1.0 / 3)));
    return (wide)count * (logs[head] + shift * FIXED_LOG_TWO + (int64_t)(log1p_rest * FIXED_ONE + 0.5));
}

static inline wide times_logarithm(const Logarithms *table, int64_t count) {
    return __builtin_expect(count < LOG_COUNT, 1) ? table->products[count] : large_product(table->logs, count);
}

/* The sum of count * log(count) over one lane of up to 15 rows. `are_small` spares the checks. */
static inline wide sum_products(const Logarithms *table, const int32_t *const *rows, int count,
                                ptrdiff_t lane, int are_small) {
    wide sum = 0;
    if (!are_small) {
        for (int i = 0; i < count; i++) sum += times_logarithm(table, rows[i][lane]);
        return sum;
    }
#pragma GCC unroll 15
    for (int i = 0; i < 15; i++) {
        if (i == count) break;
        sum += table->products[(uint32_t)rows[i][lane]];
    }
    return sum;
}

/* Faster than the compiler's conversion, and exact enough for a sum that is not negative. */
static inline double from_fixed(wide sum) {
    return ((double)(int64_t)(sum >> 62) * 0x1p62 + (double)(int64_t)(sum & (INT64_MAX >> 1))) / FIXED_ONE;
}

#endif
