"""Turns a table of counts into a number."""

from libc.math cimport NAN, sqrt
from libc.string cimport memset

from .dispatch cimport COUNT_STRIDE, GREATER, LESS, TIED, TILE_LANES, active_kernels
from .logarithm cimport (
    FIXED_ONE, LOG_COUNT, Halves, fill_logarithms, from_halves, halved, joined, per_count, times_logarithm,
)

# A table is either 64-bit counts side by side, or one lane of the 32-bit counts of a tile.
ctypedef fused count_t:
    int64_t
    int32_t


cdef double NO_FORMULA = -1  # A sweep refuses a measure that gives this.

cdef Logarithms logs
fill_logarithms(&logs)


cdef const Logarithms* logarithms() noexcept nogil:
    return &logs


cdef inline wide count_log(int64_t count) noexcept nogil:
    return times_logarithm(&logs, count)


cdef inline int64_t entry(const count_t* table, Py_ssize_t place) noexcept nogil:
    return table[place if count_t is int64_t else place * COUNT_STRIDE]


cdef wide purity(double squares, int64_t size) noexcept nogil:
    """The size of a group times the chance that two draws from it agree."""
    return <wide>size * <int64_t>(squares / (<double>size * size) * FIXED_ONE) if size else 0


cdef double evaluate(Measure measure, const Sums* sums) noexcept nogil:
    return from_sums(measure, sums)


cdef void evaluate_each(
    Measure measure, const Sums* margins, const LaneSums* xyz, const LaneSums* xz, Py_ssize_t lanes,
    double* scores,
) noexcept nogil:
    """Scores lanes whose tables share their margins."""
    cdef Sums sums = margins[0]
    cdef Py_ssize_t lane
    # The two usual measures are a sum over the total, and most of that sum is shared.
    cdef wide shared = sums.z - sums.yz if measure == CMI else count_log(sums.total) - sums.y
    if sums.total and (measure == CMI or measure == JMI):
        active_kernels().divide_sums(xyz, xz, shared, sums.total, lanes, scores)
        return
    for lane in range(lanes):
        sums.xyz = from_halves(xyz.low[lane], xyz.high[lane])
        sums.xz = from_halves(xz.low[lane], xz.high[lane])
        scores[lane] = from_sums(measure, &sums)


cdef inline double from_sums(Measure measure, const Sums* sums) noexcept nogil:
    cdef int64_t total = sums.total
    if measure == OBSERVATIONS:
        return total
    if total == 0:
        return NAN
    if measure == CMI:
        return per_count(sums.xyz + sums.z - sums.xz - sums.yz, total)
    if measure == JMI:
        return joint_information(sums)
    if measure == JMI_OVER_ENTROPY:
        return joint_information(sums) / per_count(count_log(total) - sums.xyz, total)
    if measure == JMI_OVER_TARGET:
        return joint_information(sums) / per_count(count_log(total) - sums.y, total)
    if measure == ENTROPY:
        return per_count(count_log(total) - sums.xyz, total)
    if measure == ENTROPY_GIVEN:
        return per_count(sums.yz - sums.xyz, total)
    if measure == GINI_GAIN:
        return per_count(sums.xz_purity - sums.y_purity, total)
    if measure == GINI_GAIN_GIVEN:
        return per_count(sums.xz_purity - sums.z_purity, total)
    return NO_FORMULA


cdef inline double joint_information(const Sums* sums) noexcept nogil:
    return per_count(sums.xyz + count_log(sums.total) - sums.xz - sums.y, sums.total)


cdef bint has_formula(Measure measure, bint of_pairs) noexcept nogil:
    cdef Sums sums
    memset(&sums, 0, sizeof(Sums))
    sums.total = 1
    return (measure == TAU and of_pairs) or from_sums(measure, &sums) != NO_FORMULA


cdef void add_stratum_purity(
    Sums* sums, const count_t* table, Py_ssize_t cells, Py_ssize_t levels, int copies
) noexcept nogil:
    cdef Py_ssize_t cell, level
    cdef int64_t count, size
    cdef double squares
    for level in range(levels):
        size, squares = 0, 0
        for cell in range(cells):
            count = entry(table, cell * levels + level)
            size += count
            squares += <double>count * count
        sums.xz_purity += copies * purity(squares, size)


cdef inline void add_stratum(
    Sums* sums, Measure measure, const count_t* table, Py_ssize_t cells, Py_ssize_t levels,
    int copies, int64_t total,
) noexcept nogil:
    """Adds the terms that involve X, from table[cell][level] at one value of Z.

    No count exceeds `total`. If that is small, the loop needs no branch and no call.
    """
    if needs_purity(measure):
        add_stratum_purity(sums, table, cells, levels, copies)
    elif total < LOG_COUNT:
        add_stratum_logs(sums, table, cells, levels, copies, True)
    else:
        add_stratum_logs(sums, table, cells, levels, copies, False)


cdef inline void add_stratum_logs(
    Sums* sums, const count_t* table, Py_ssize_t cells, Py_ssize_t levels, int copies, bint is_small
) noexcept nogil:
    cdef Py_ssize_t cell, level
    cdef int64_t count, size
    cdef wide xyz = 0, xz = 0
    cdef Halves small_xyz = halved(0), small_xz = halved(0)
    for level in range(levels):
        size = 0
        for cell in range(cells):
            count = entry(table, cell * levels + level)
            size += count
            if is_small:
                small_xyz += logs.products[count]
            else:
                xyz += count_log(count)
        if is_small:
            small_xz += logs.products[size]
        else:
            xz += count_log(size)
    sums.xyz += copies * (xyz + joined(small_xyz))
    sums.xz += copies * (xz + joined(small_xz))


cdef inline void add_stratum_margin(
    Sums* sums, Measure measure, const int64_t* sizes, Py_ssize_t cells, int copies
) noexcept nogil:
    cdef Py_ssize_t cell
    cdef int64_t size = 0
    cdef wide yz = 0
    for cell in range(cells):
        yz += count_log(sizes[cell])
        size += sizes[cell]
    sums.yz += copies * yz
    sums.z += copies * count_log(size)
    cdef double squares = 0
    if measure == GINI_GAIN_GIVEN:
        for cell in range(cells):
            squares += <double>sizes[cell] * sizes[cell]
        sums.z_purity += copies * purity(squares, size)


cdef void add_target_margin(
    Sums* sums, Measure measure, const int64_t* sizes, Py_ssize_t levels
) noexcept nogil:
    cdef Py_ssize_t level
    cdef double squares = 0
    for level in range(levels):
        sums.y += count_log(sizes[level])
        sums.total += sizes[level]
        squares += <double>sizes[level] * sizes[level]
    if measure == GINI_GAIN:
        sums.y_purity = purity(squares, sums.total)


cdef void add_margins(Sums* sums, Measure measure, Cells* cells, const int64_t* sizes) noexcept nogil:
    """Adds the terms that do not involve X, from the size of each cell."""
    cdef Py_ssize_t stratum, cell, first = 0
    for stratum in range(cells.strata):
        add_stratum_margin(sums, measure, sizes + first, cells.stratum_ends[stratum] - first, 1)
        first = cells.stratum_ends[stratum]
    memset(cells.target_sizes, 0, cells.target_levels * sizeof(int64_t))
    for cell in range(cells.count):
        cells.target_sizes[cells.targets[cell]] += sizes[cell]
    add_target_margin(sums, measure, cells.target_sizes, cells.target_levels)


cdef double score_cells(
    Measure measure, Cells* cells, const int64_t* table, Py_ssize_t levels, int64_t* own_sizes
) noexcept nogil:
    return score_table(measure, cells, table, levels, own_sizes)


cdef double score_lane(
    Measure measure, Cells* cells, const int32_t* table, Py_ssize_t levels, int64_t* own_sizes
) noexcept nogil:
    return score_table(measure, cells, table, levels, own_sizes)


cdef inline double score_table(
    Measure measure, Cells* cells, const count_t* table, Py_ssize_t levels, int64_t* own_sizes
) noexcept nogil:
    """Scores table[cell][level]. `own_sizes` is scratch space, or NULL if X is complete."""
    cdef Sums sums = cells.margins
    cdef Py_ssize_t stratum, cell, level, height, first = 0
    if own_sizes != NULL:
        for cell in range(cells.count):
            own_sizes[cell] = 0
            for level in range(levels):
                own_sizes[cell] += entry(table, cell * levels + level)
        memset(&sums, 0, sizeof(Sums))
        add_margins(&sums, measure, cells, own_sizes)
    for stratum in range(cells.strata):
        # Two classes and two levels are common enough to get loops of known length.
        height = cells.stratum_ends[stratum] - first
        if height == 2 and levels == 2:
            add_stratum(&sums, measure, table, 2, 2, 1, sums.total)
        elif height == 2:
            add_stratum(&sums, measure, table, 2, levels, 1, sums.total)
        else:
            add_stratum(&sums, measure, table, height, levels, 1, sums.total)
        first += height
        table += height * levels * (1 if count_t is int64_t else COUNT_STRIDE)
    return from_sums(measure, &sums)


cdef void add_pair_stratum(
    Sums* sums, Measure measure, const int64_t* table, bint has_mirror, int64_t* target_sizes
) noexcept nogil:
    """Adds table[y][x] of pair states at one value of Z and, if asked, its mirror image."""
    cdef int64_t sizes[3]
    cdef int y
    for y in range(3):
        sizes[y] = table[3 * y + LESS] + table[3 * y + TIED] + table[3 * y + GREATER]
        target_sizes[y] += sizes[y]
        if has_mirror:
            target_sizes[2 - y] += sizes[y]
    cdef int64_t total = sizes[LESS] + sizes[TIED] + sizes[GREATER]
    if total:
        add_stratum(sums, measure, table, 3, 3, 1 + has_mirror, total)
        add_stratum_margin(sums, measure, sizes, 3, 1 + has_mirror)


cdef inline double tau_b(const int64_t* table) noexcept nogil:
    cdef int64_t concordant = table[3 * LESS + LESS], discordant = table[3 * LESS + GREATER]
    cdef double untied_in_x = concordant + discordant + table[3 * TIED + LESS]
    cdef double untied_in_y = concordant + discordant + table[3 * LESS + TIED]
    return (concordant - discordant) / sqrt(untied_in_x * untied_in_y)


cdef Sums pair_sums(Measure measure, const int64_t* table, Py_ssize_t strata) noexcept nogil:
    """Reduces table[z][y][x] of ordered pairs, which reads the same backwards."""
    cdef Sums sums
    cdef int64_t target_sizes[3]
    cdef Py_ssize_t stratum
    memset(&sums, 0, sizeof(Sums))
    memset(target_sizes, 0, sizeof(target_sizes))
    for stratum in range(strata // 2 + 1):
        add_pair_stratum(&sums, measure, table + 9 * stratum, stratum < strata // 2, target_sizes)
    add_target_margin(&sums, measure, target_sizes, 3)
    return sums


cdef double score_pairs(Measure measure, const int64_t* table, Py_ssize_t strata) noexcept nogil:
    if measure == TAU:
        return tau_b(table + 9 * (strata // 2))
    cdef Sums sums = pair_sums(measure, table, strata)
    return from_sums(measure, &sums)


cdef void drop_ties(int64_t* table, int variables) noexcept nogil:
    """Empties the cells of a table of three variables in which any of a set of them is tied."""
    cdef int cell
    if not variables:
        return
    for cell in range(PAIR_CELLS):
        if variables & tied_variables(cell):
            table[cell] = 0


cdef wide margin_logs(int64_t pairs, int64_t tied) noexcept nogil:
    """The sum of count * log(count) over the three states of a Kendall variable."""
    return 2 * count_log(pairs - tied) + count_log(2 * tied)


cdef Sums single_margins(int64_t pairs, int64_t tied_in_y) noexcept nogil:
    """Those of a Kendall target with nothing given, but for its purity."""
    cdef wide y = margin_logs(pairs, tied_in_y)
    return Sums(
        xyz=0, xz=0, yz=y, z=count_log(2 * pairs), y=y, xz_purity=0, z_purity=0, y_purity=0, total=2 * pairs
    )


cdef double score_two_variables(
    Measure measure, int64_t pairs, int64_t concordant, int64_t discordant, int64_t tied_in_x,
    int64_t tied_in_y,
) noexcept nogil:
    """All the counts are of unordered pairs, none of them missing."""
    cdef Sums margins = single_margins(pairs, tied_in_y)
    return score_within_margins(
        measure, &margins, margin_logs(pairs, tied_in_x), concordant, discordant, tied_in_x, tied_in_y
    )


cdef double score_within_margins(
    Measure measure, const Sums* margins, wide x_logs, int64_t concordant, int64_t discordant,
    int64_t tied_in_x, int64_t tied_in_y,
) noexcept nogil:
    """Likewise, given y's single_margins and x's margin_logs, which take half the logarithms."""
    cdef int64_t both = concordant + discordant + tied_in_x + tied_in_y - margins.total // 2
    cdef int64_t table[9]
    if measure == TAU or needs_purity(measure):
        table[0] = table[8] = concordant
        table[1] = table[7] = tied_in_x - both
        table[2] = table[6] = discordant
        table[3] = table[5] = tied_in_y - both
        table[4] = 2 * both
        return score_pairs(measure, table, 1)
    cdef Sums sums = margins[0]
    sums.xz = x_logs
    sums.xyz = count_log(2 * both) + 2 * (
        count_log(concordant) + count_log(discordant)
        + count_log(tied_in_x - both) + count_log(tied_in_y - both)
    )
    return from_sums(measure, &sums)


cdef void sum_margins(Margins* own, int32_t pairs, Py_ssize_t lanes) noexcept nogil:
    cdef int32_t untied[TILE_LANES]
    cdef const int32_t* cell = untied
    cdef Py_ssize_t lane
    for lane in range(lanes, TILE_LANES):
        own.tied[lane] = 0
    for lane in range(TILE_LANES):
        untied[lane] = pairs - own.tied[lane]
    active_kernels().sum_products(&logs, &cell, 1, own.tied, lanes, &own.sums)


cdef void inform_lanes(
    const Margins* own, int32_t pairs, const int32_t* concordant, const int32_t* discordant,
    int32_t tied_in_other, Py_ssize_t lanes, double* scores,
) noexcept nogil:
    """The mutual information of each lane's variable with one other, as score_two_variables has it."""
    cdef int32_t[TILE_LANES] in_both, in_own, in_other
    cdef const int32_t* cells[4]
    cdef LaneSums sums
    cdef Py_ssize_t lane
    for lane in range(lanes):
        in_own[lane] = pairs - concordant[lane] - discordant[lane] - tied_in_other
        in_both[lane] = own.tied[lane] - in_own[lane]
        in_other[lane] = tied_in_other - in_both[lane]
    for lane in range(lanes, TILE_LANES):
        in_own[lane], in_both[lane], in_other[lane] = 0, 0, 0
    cells[0], cells[1], cells[2], cells[3] = concordant, discordant, in_own, in_other
    active_kernels().sum_products(&logs, cells, 4, in_both, lanes, &sums)
    cdef Sums margins = single_margins(pairs, tied_in_other)
    evaluate_each(CMI, &margins, &sums, &own.sums, lanes, scores)
