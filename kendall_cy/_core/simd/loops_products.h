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

KERNEL void add_squared_gaps(const double *a, const double *b, double weight, ptrdiff_t n,
                             double *restrict sums) {
    for (ptrdiff_t i = 0; i < n; i++) sums[i] += weight * (a[i] - b[i]) * (a[i] - b[i]);
}

KERNEL void subtract_scaled(const double *values, double weight, ptrdiff_t n, double *restrict totals) {
    for (ptrdiff_t i = 0; i < n; i++) totals[i] -= weight * values[i];
}
