/* Products of vectors. Part of loops.h. The caller keeps the sums of integers from overflowing. */

KERNEL int32_t multiply_shorts(const int16_t *a, const int16_t *b, ptrdiff_t n) {
    int32_t sum = 0;
    for (ptrdiff_t i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

KERNEL int64_t multiply_ints(const int32_t *a, const int32_t *b, ptrdiff_t n) {
    int64_t sum = 0;
    for (ptrdiff_t i = 0; i < n; i++) sum += (int64_t)a[i] * b[i];
    return sum;
}

typedef double FourDoubles __attribute__((vector_size(32), aligned(8), may_alias));

/* Four rows at a time, so that no sum waits for another. Past the last, that one is repeated. */
KERNEL void multiply_rows(const double *rows, ptrdiff_t count, ptrdiff_t stride, const double *values,
                          ptrdiff_t n, double *products) {
    for (ptrdiff_t first = 0; first < count; first += 4) {
        const double *own[4];
        FourDoubles sums[4] = {{0}};
        for (int j = 0; j < 4; j++) own[j] = rows + (first + j < count ? first + j : count - 1) * stride;
        ptrdiff_t whole = n - n % 4;
        for (ptrdiff_t i = 0; i < whole; i += 4)
            for (int j = 0; j < 4; j++)
                sums[j] += *(const FourDoubles *)(own[j] + i) * *(const FourDoubles *)(values + i);
        for (int j = 0; j < 4 && first + j < count; j++) {
            double sum = (sums[j][0] + sums[j][2]) + (sums[j][1] + sums[j][3]);
            for (ptrdiff_t i = whole; i < n; i++) sum += own[j][i] * values[i];
            products[first + j] = sum;
        }
    }
}

KERNEL void subtract_rows(const double *rows, ptrdiff_t count, const double *weights, ptrdiff_t n,
                          double *restrict values) {
    ptrdiff_t j = 0;
    for (; j + 4 <= count; j += 4, rows += 4 * n)
        for (ptrdiff_t i = 0; i < n; i++)
            values[i] -= (weights[j] * rows[i] + weights[j + 1] * rows[n + i]) +
                         (weights[j + 2] * rows[2 * n + i] + weights[j + 3] * rows[3 * n + i]);
    for (; j < count; j++, rows += n)
        for (ptrdiff_t i = 0; i < n; i++) values[i] -= weights[j] * rows[i];
}

KERNEL void add_squared_gaps(const double *a, const double *b, double weight, ptrdiff_t n,
                             double *restrict sums) {
    for (ptrdiff_t i = 0; i < n; i++) sums[i] += weight * (a[i] - b[i]) * (a[i] - b[i]);
}

KERNEL void subtract_scaled(const double *values, double weight, ptrdiff_t n, double *restrict totals) {
    for (ptrdiff_t i = 0; i < n; i++) totals[i] -= weight * values[i];
}
