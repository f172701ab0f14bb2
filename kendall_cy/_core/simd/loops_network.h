/* Batcher's bitonic sort, in each lane of rows of 64 bytes. Part of loops.h.
 *
 * The rows from n up to a power of two hold the greatest key, and are mostly skipped.
 */

enum { UNSORTED, TWO_RUNS, BITONIC }; /* What is known of a block before a pass. */

/* pass_name does three levels, on eight rows at a time that stay in registers. merge_name joins the
 * sorted halves of each `size` rows. It may repeat a level, which changes nothing. */
#define DEFINE_NETWORK(name, Row, LOWER, HIGHER)                                                           \
    SPECIALISED void order_##name(Row *rows, int low, int high) {                                          \
        Row least = LOWER(rows[low], rows[high]);                                                          \
        rows[high] = HIGHER(rows[low], rows[high]);                                                        \
        rows[low] = least;                                                                                 \
    }                                                                                                      \
    SPECIALISED void pass_##name(void *keys, ptrdiff_t n, ptrdiff_t stride, int state) {                   \
        for (ptrdiff_t block = 0, step = stride * ROW_BYTES; block < n; block += 8 * stride)               \
            for (ptrdiff_t offset = 0; offset < stride && block + offset + stride < n; offset++)           \
                for (int byte = 0; byte < ROW_BYTES; byte += VECTOR_BYTES) {                               \
                    ptrdiff_t across = state == BITONIC ? offset : stride - 1 - offset;                    \
                    char *lower = (char *)keys + (block + offset) * ROW_BYTES + byte;                      \
                    char *upper = (char *)keys + (block + across) * ROW_BYTES + byte + 4 * step;           \
                    Row rows[8];                                                                           \
                    for (int i = 0; i < 4; i++) {                                                          \
                        rows[i] = LOAD(Row, lower + i * step);                                             \
                        rows[4 + i] = LOAD(Row, upper + i * step);                                         \
                    }                                                                                      \
                    for (int i = 0; state == UNSORTED && i < 8; i += 4) {                                  \
                        order_##name(rows + i, 0, 1), order_##name(rows + i, 2, 3);                        \
                        order_##name(rows + i, 0, 2), order_##name(rows + i, 1, 3);                        \
                        order_##name(rows + i, 1, 2);                                                      \
                    }                                                                                      \
                    for (int i = 0; i < 4; i++) order_##name(rows, i, state == BITONIC ? 4 + i : 7 - i);   \
                    for (int i = 0; i < 8; i += 4) {                                                       \
                        order_##name(rows + i, 0, 2), order_##name(rows + i, 1, 3);                        \
                        order_##name(rows + i, 0, 1), order_##name(rows + i, 2, 3);                        \
                    }                                                                                      \
                    for (int i = 0; i < 4; i++) {                                                          \
                        STORE(lower + i * step, rows[i]);                                                  \
                        STORE(upper + i * step, rows[4 + i]);                                              \
                    }                                                                                      \
                }                                                                                          \
    }                                                                                                      \
    SPECIALISED void merge_##name(void *keys, ptrdiff_t n, ptrdiff_t size) {                               \
        pass_##name(keys, n, size / 8, TWO_RUNS);                                                          \
        for (ptrdiff_t stride = size / 64; stride > 1; stride /= 8) pass_##name(keys, n, stride, BITONIC); \
        pass_##name(keys, n, 1, BITONIC);                                                                  \
    }

DEFINE_NETWORK(doubles, Doubles, LEAST, GREATEST)
DEFINE_NETWORK(shorts, Shorts, LEAST_16, GREATEST_16)
