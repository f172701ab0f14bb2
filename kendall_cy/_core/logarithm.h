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

enum { LOG_BITS = 16, LOG_COUNT = 1 << LOG_BITS, FEW_COUNT = 16, LOW_BITS = 40 };
#define FIXED_ONE 0x1p57
#define FIXED_LOG_TWO INT64_C(99893036290645747)
#define RESOLUTION 1e-15 /* Four entropies err by less together, so an independent table scores exactly 0. */

/* A wide number as [1] * 2^LOW_BITS + [0]. Many can be added without a carry, each in one step. */
typedef int64_t Halves __attribute__((vector_size(16)));
#define LOW_MASK ((INT64_C(1) << LOW_BITS) - 1)

static inline Halves halved(wide value) { return (Halves){(int64_t)(value & LOW_MASK), (int64_t)(value >> LOW_BITS)}; }

static inline wide from_halves(int64_t low, int64_t high) { return high * ((wide)1 << LOW_BITS) + low; }

static inline wide joined(Halves halves) { return from_halves(halves[0], halves[1]); }

typedef struct {
    int64_t logs[LOG_COUNT];
    Halves products[LOG_COUNT];
    int64_t few[2][FEW_COUNT]; /* The first products again, in a form that registers can hold. */
} Logarithms;

static inline void fill_logarithms(Logarithms *table) {
    table->logs[0] = 0;
    table->products[0] = halved(0);
    for (int count = 1; count < LOG_COUNT; count++) {
        int exponent;
        double mantissa = frexp(count, &exponent); /* Its logarithm is small, so rounds finely. */
        int64_t fraction = mantissa == 0.5 ? -FIXED_LOG_TWO : llrint(log(mantissa) * FIXED_ONE);
        table->logs[count] = exponent * FIXED_LOG_TWO + fraction;
        table->products[count] = halved((wide)count * table->logs[count]);
    }
    for (int half = 0; half < 2; half++)
        for (int count = 0; count < FEW_COUNT; count++) table->few[half][count] = table->products[count][half];
}

static __attribute__((noinline, unused)) wide large_product(const int64_t *logs, int64_t count) {
    int shift = 64 - LOG_BITS - __builtin_clzll((uint64_t)count);
    int64_t head = count >> shift;
    double rest = (double)(count - (head << shift)) / (double)(head << shift);
    double log1p_rest = rest * (1 - rest * (0.5 - rest * (1.0 / 3)));
    return (wide)count * (logs[head] + shift * FIXED_LOG_TWO + (int64_t)(log1p_rest * FIXED_ONE + 0.5));
}

static inline wide times_logarithm(const Logarithms *table, int64_t count) {
    return __builtin_expect(count < LOG_COUNT, 1) ? (wide)count * table->logs[count]
                                                  : large_product(table->logs, count);
}

/* Faster than the compiler's conversion. A negative sum comes out roughly, but never above 0. */
static inline double from_parts(int64_t above_62_bits, int64_t below) {
    return ((double)above_62_bits * 0x1p62 + (double)(below & (INT64_MAX >> 1))) / FIXED_ONE;
}

static inline double per_count_of(double sum, double count) {
    double value = sum / count;
    return value > RESOLUTION ? value : 0;
}

static inline double per_count(wide sum, int64_t count) {
    return per_count_of(from_parts((int64_t)(sum >> 62), (int64_t)sum), (double)count);
}

#endif
