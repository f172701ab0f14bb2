/* Each row's pairs, by their states in two variables. Part of loops.h.
 *
 * Rows enter a tree in the order of z. A node has a count for each of 16 digits of x: how many of
 * the node's values have that digit or a lower one.
 */

enum { NODE = 16, NODE_BITS = 4, MAX_TIERS = 8 };

static const int32_t FROM_NODE_DIGIT[2 * NODE] __attribute__((aligned(64))) = {
    [NODE] = 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};

typedef struct { int32_t *tiers[MAX_TIERS]; int height; } Tree; /* Leaves first. */

/* Upper nodes count the digits below each, so that a look-up is one load a tier. */
SPECIALISED void insert(const Tree *tree, int height, int32_t value) {
    for (int tier = 0; tier < height; tier++, value >>= NODE_BITS) {
        int32_t *node = tree->tiers[tier] + (value & -NODE);
        const int32_t *steps = FROM_NODE_DIGIT + NODE - (value & (NODE - 1)) - (tier > 0);
        for (int i = 0; i < NODE; i += LANES(int32_t)) STORE(node + i, LOAD(Ints, node + i) + LOAD(Ints, steps + i));
    }
}

/* Adds, to the row of each label, the values in the tree: all, up to x, and below x.
 * `own` is 1 if the rows themselves are in the tree. */
SPECIALISED void look_up(const Tree *tree, int height, const int32_t *x, const int32_t *labels,
                         ptrdiff_t start, ptrdiff_t stop, int64_t size, int own, int64_t *sums) {
    for (ptrdiff_t i = start; i < stop; i++) {
        int32_t value = x[i], before = 0, has_lower = (value & (NODE - 1)) > 0;
        for (int tier = 1; tier < height; tier++) before += tree->tiers[tier][value >> (NODE_BITS * tier)];
        int64_t *row = sums + 9 * (ptrdiff_t)labels[i];
        row[LESS] += size - own;
        row[TIED] += before + tree->tiers[0][value] - own;
        row[GREATER] += before + (tree->tiers[0][value - has_lower] & -has_lower);
    }
}

SPECIALISED void walk_tree(const Tree *tree, int height, const int32_t *x, const int32_t *z,
                           const int32_t *labels, ptrdiff_t n, int is_censored, int64_t *sums) {
    int64_t size = 0;
    for (ptrdiff_t start = 0, stop = 0; start < n; start = stop) {
        while (stop < n && z[stop] == z[start]) stop++;
        if (size) look_up(tree, height, x, labels, start, stop, size, 0, sums + 3 * GREATER);
        if (!(is_censored && z[start] & 1)) {
            for (ptrdiff_t i = start; i < stop; i++) insert(tree, height, x[i]);
            size += stop - start;
        }
        look_up(tree, height, x, labels, start, stop, size, 1, sums + 3 * TIED);
    }
    look_up(tree, height, x, labels, 0, n, size, 1, sums + 3 * LESS);
}

KERNEL void add_profiles(const int32_t *x, const int32_t *z, const int32_t *labels, ptrdiff_t n,
                         int32_t levels, int is_censored, int32_t *nodes, int64_t *profiles) {
    Tree tree = {{0}, 0};
    ptrdiff_t used = 0;
    for (ptrdiff_t width = levels; width > 1 || !tree.height; tree.height++) {
        tree.tiers[tree.height] = nodes + used;
        width = (width + NODE - 1) / NODE;
        used += width * NODE;
    }
    switch (tree.height) {
    case 1: walk_tree(&tree, 1, x, z, labels, n, is_censored, profiles); break;
    case 2: walk_tree(&tree, 2, x, z, labels, n, is_censored, profiles); break;
    case 3: walk_tree(&tree, 3, x, z, labels, n, is_censored, profiles); break;
    default: walk_tree(&tree, tree.height, x, z, labels, n, is_censored, profiles);
    }
    if (used <= n * NODE)
        memset(nodes, 0, used * sizeof *nodes);
    else
        for (ptrdiff_t i = 0; i < n; i++)
            for (int tier = 0; tier < tree.height; tier++)
                memset(tree.tiers[tier] + ((x[i] >> (NODE_BITS * tier)) & -NODE), 0, NODE * sizeof *nodes);
}
