"""The slices counter: all pairs of many Kendall columns, none of them with missing pairs.

A slice has one bit for each of 512 columns: whether one pair is "less" in it. Five targets divide
the pairs into 32 classes, so one pass that adds up the slices class by class serves all five
(the method of the Four Russians). A target's tied pairs get a pass of their own.

                 col 0 ... col 511     targets
    pair (1, 0)    1  0  1  ...  0      01101   -> its class
    pair (2, 0)    0  0  1  ...  1      11000
"""

from libc.math cimport NAN
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy, memset

from .counter cimport Counter, Sweep, Task, first_column, has_complete_targets, is_active, rely_on
from ..dispatch cimport LIST_STEP, SLICE_LANES, SLICE_WORDS, SLICED_PAIRS, TILE_LANES, Pair
from ..measures cimport Margins, Measure, inform_lanes, score_two_variables, sum_margins
from ..variables cimport BatchedRows, Variable, widen


cdef extern from * nogil:
    int trailing_zeros "__builtin_ctzll"(uint64_t value)


cdef enum:
    GROUP = 5  # Targets that share a pass.
    CLASSES = 1 << GROUP
    MAX_TARGETS = 255
    TARGET_LANES = 256
    GROUPS = MAX_TARGETS // GROUP
    MAX_TILES = 4
    FEWEST_PLANES = 13  # As add_slices needs.
    LIST_SIZE = SLICED_PAIRS + CLASSES * LIST_STEP
    BUCKET_SIZE = SLICED_PAIRS + 96  # A power of two would crowd the cache.
    EMPTY_SLICE = SLICED_PAIRS * SLICE_WORDS
    BLOCKS = SLICE_LANES // TILE_LANES  # Of the lanes that are scored together.


cdef enum:  # The counts of one tile and one side.
    WHERE_LESS = 0  # By target, as is the next.
    WHERE_TIED = MAX_TARGETS
    EVERYWHERE = 2 * MAX_TARGETS
    COUNTS = 2 * MAX_TARGETS + 1


TARGETS_PER_PASS, TASK_TARGETS = GROUP, MAX_TARGETS
TILE_COLUMNS, TASK_COLUMNS = SLICE_LANES, MAX_TILES * SLICE_LANES
MAX_ROWS = 1 << 14  # Ranks have 16 bits, and counts of pairs 32.


def scratch_bytes(rows, tiles):
    """The most that a counter takes."""
    lists = (GROUPS + MAX_TARGETS) * LIST_SIZE + CLASSES * BUCKET_SIZE
    counts = tiles * 2 * COUNTS * 32 + 2 * SLICED_PAIRS
    return (lists + (tiles + 1) * rows * SLICE_LANES) * sizeof(int16_t) + counts * SLICE_LANES // 8


cdef class SlicesCounter(Counter):
    """A task has at most TASK_TARGETS jobs and TASK_COLUMNS columns."""

    cdef Py_ssize_t max_tiles
    cdef int planes
    cdef int32_t* codes
    cdef int16_t* ranks  # [tile, and then the targets][row][lane]
    cdef int sides[MAX_TILES]  # "Less" alone, or "greater" too if the tile has ties.
    cdef uint64_t* counts  # [tile][side][COUNTS][plane]
    cdef Pair* bundle
    cdef uint64_t* slices
    cdef uint64_t* reversed_slices
    cdef uint16_t* buckets  # [class][BUCKET_SIZE]
    cdef uint16_t* lists  # [group][LIST_SIZE]
    cdef int32_t ends[GROUPS][CLASSES]
    cdef uint16_t* tie_lists  # [target][LIST_SIZE]
    cdef int32_t tie_counts[MAX_TARGETS]  # In the bundle.
    cdef int64_t less_pairs[MAX_TARGETS]  # In all, as is the next.
    cdef int64_t tied_pairs[MAX_TARGETS]

    def __init__(self, stores, max_depth, Py_ssize_t tiles):
        super().__init__(stores, max_depth)
        cdef Py_ssize_t rows = self.candidates.rows.count
        rely_on(max_depth == 0 and rows <= MAX_ROWS, f"no given column, and at most {MAX_ROWS} rows")
        rely_on(tiles <= MAX_TILES, f"at most {MAX_TILES} tiles")
        rely_on(not self.candidates.incomplete_count, "columns without missing pairs")
        self.max_tiles = tiles
        self.planes = max(FEWEST_PLANES, int(self.pairs).bit_length())
        self.codes = self.integers(rows)
        self.ranks = <int16_t*>self.zeros((tiles + 1) * rows * SLICE_LANES * sizeof(int16_t))
        self.counts = <uint64_t*>self.reserve(
            tiles * 2 * COUNTS * self.planes * SLICE_WORDS * sizeof(uint64_t)
        )
        self.bundle = <Pair*>self.reserve(SLICED_PAIRS * sizeof(Pair))
        self.slices = <uint64_t*>self.zeros((SLICED_PAIRS + 1) * SLICE_WORDS * sizeof(uint64_t))
        self.reversed_slices = <uint64_t*>self.reserve(SLICED_PAIRS * SLICE_WORDS * sizeof(uint64_t))
        self.buckets = <uint16_t*>self.reserve(CLASSES * BUCKET_SIZE * sizeof(uint16_t))
        self.lists = <uint16_t*>self.reserve(GROUPS * LIST_SIZE * sizeof(uint16_t))
        self.tie_lists = <uint16_t*>self.reserve(MAX_TARGETS * LIST_SIZE * sizeof(uint16_t))

    cdef void check(self, Sweep sweep) except *:
        Counter.check(self, sweep)
        rely_on(has_complete_targets(sweep), "targets without missing pairs")
        rely_on(
            sweep.height <= MAX_TARGETS and sweep.width <= self.max_tiles * SLICE_LANES, "smaller tasks"
        )

    cdef inline int16_t* ranks_of(self, Py_ssize_t tile) noexcept nogil:
        return self.ranks + tile * self.candidates.rows.count * SLICE_LANES

    cdef inline uint64_t* counts_of(self, Py_ssize_t tile, int side, Py_ssize_t which) noexcept nogil:
        return self.counts + ((2 * tile + side) * COUNTS + which) * self.planes * SLICE_WORDS

    cdef void load(self, const Variable* variable, Py_ssize_t tile, Py_ssize_t lane) noexcept nogil:
        cdef int16_t* ranks = self.ranks_of(tile) + lane
        cdef Py_ssize_t row
        widen(variable, &self.candidates.rows, self.codes)
        for row in range(self.candidates.rows.count):
            ranks[row * SLICE_LANES] = <int16_t>self.codes[row]

    cdef void score_task(self, Sweep sweep, const Task* task) noexcept nogil:
        cdef Py_ssize_t start = first_column(sweep, task, task.first_job), i, tile
        cdef Py_ssize_t targets = task.stop_job - task.first_job, columns = task.stop - start
        cdef Py_ssize_t tiles = (columns + SLICE_LANES - 1) // SLICE_LANES
        cdef bint has_ties = False
        self.take_job(sweep, task.first_job)
        for i in range(targets):
            self.load(sweep.variables[task.first_job + i], tiles, i)
            has_ties |= not sweep.variables[task.first_job + i].is_strict
            self.less_pairs[i] = self.tied_pairs[i] = 0
        for tile in range(tiles):
            self.sides[tile] = 1
            for i in range(tile * SLICE_LANES, min(columns, (tile + 1) * SLICE_LANES)):
                self.load(self.candidates.variables + start + i, tile, i % SLICE_LANES)
                if not self.candidates.variables[start + i].is_strict:
                    self.sides[tile] = 2
            memset(self.counts_of(tile, 0, 0), 0, self.sides[tile] * COUNTS * self.planes * SLICE_WORDS * 8)

        cdef const BatchedRows* rows = &self.candidates.rows
        cdef Py_ssize_t batch, a, b, count = 0
        for batch in range(rows.batch_count):
            for a in range(rows.bounds[batch], rows.bounds[batch + 1]):
                for b in range(rows.bounds[batch], a):
                    self.bundle[count] = Pair(<int32_t>a, <int32_t>b)
                    count += 1
                    if count == SLICED_PAIRS:
                        if sweep.should_stop(task.worker):
                            return
                        self.count_bundle(count, targets, has_ties, columns)
                        count = 0
        self.count_bundle(count, targets, has_ties, columns)
        for tile in range(tiles):
            self.score_tile(sweep, task, tile, start + tile * SLICE_LANES)

    cdef void count_bundle(
        self, Py_ssize_t n, Py_ssize_t targets, bint has_ties, Py_ssize_t columns
    ) noexcept nogil:
        cdef Py_ssize_t tile, group, target, tiles = (columns + SLICE_LANES - 1) // SLICE_LANES
        cdef Py_ssize_t groups = (targets + GROUP - 1) // GROUP
        cdef int32_t ends[2]
        cdef int side
        self.kernels.slice_pairs(self.ranks_of(tiles), TARGET_LANES, self.bundle, n, False, self.slices)
        for group in range(groups):
            self.list_classes(group, n)
        memset(self.tie_counts, 0, sizeof(self.tie_counts))
        if has_ties:
            self.kernels.slice_pairs(
                self.ranks_of(tiles), TARGET_LANES, self.bundle, n, True, self.reversed_slices
            )
            self.list_ties(targets, n)
        for tile in range(tiles):
            for side in range(self.sides[tile]):
                self.kernels.slice_pairs(
                    self.ranks_of(tile), <int>min(SLICE_LANES, columns - tile * SLICE_LANES), self.bundle, n,
                    side, self.slices,
                )
                for group in range(groups):
                    self.kernels.add_slices(
                        self.slices, self.lists + group * LIST_SIZE, self.ends[group], GROUP, self.planes,
                        self.counts_of(tile, side, WHERE_LESS + group * GROUP),
                        NULL if group else self.counts_of(tile, side, EVERYWHERE),
                    )
                for target in range(targets):
                    ends[0], ends[1] = 0, self.tie_counts[target]
                    if ends[1]:
                        self.kernels.add_slices(
                            self.slices, self.tie_lists + target * LIST_SIZE, ends, 1, self.planes,
                            self.counts_of(tile, side, WHERE_TIED + target), NULL,
                        )

    cdef void list_classes(self, Py_ssize_t group, Py_ssize_t n) noexcept nogil:
        cdef const uint8_t* marks = <const uint8_t*>self.slices + group * GROUP // 8
        cdef uint16_t* listed = self.lists + group * LIST_SIZE
        cdef uint16_t* tops[CLASSES]
        cdef int key, place, bit, shift = group * GROUP % 8, end = 0
        cdef uint16_t two_bytes, word = 0
        cdef int32_t size
        for key in range(CLASSES):
            tops[key] = self.buckets + key * BUCKET_SIZE
        for _ in range(n):
            memcpy(&two_bytes, marks + 8 * <Py_ssize_t>word, 2)
            key = (two_bytes >> shift) & (CLASSES - 1)
            tops[key][0] = word
            tops[key] += 1
            word += SLICE_WORDS
        for place in range(CLASSES):
            key = place ^ (place >> 1)
            size = <int32_t>(tops[key] - self.buckets - key * BUCKET_SIZE)
            memcpy(listed + end, tops[key] - size, size * sizeof(uint16_t))
            self.ends[group][place] = end = pad(listed, end + size)
            for bit in range(GROUP):
                self.less_pairs[group * GROUP + bit] += size * ((key >> bit) & 1)

    cdef void list_ties(self, Py_ssize_t targets, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i, word, target
        cdef uint64_t tied, used
        for word in range((targets + 63) // 64):
            used = ~<uint64_t>0 >> max(0, 64 * (word + 1) - targets)
            for i in range(n):
                tied = used & ~(
                    self.slices[i * SLICE_WORDS + word] | self.reversed_slices[i * SLICE_WORDS + word]
                )
                while tied:
                    target = 64 * word + trailing_zeros(tied)
                    self.tie_lists[target * LIST_SIZE + self.tie_counts[target]] = <uint16_t>(i * SLICE_WORDS)
                    self.tie_counts[target] += 1
                    tied &= tied - 1
        for target in range(targets):
            self.tied_pairs[target] += self.tie_counts[target]
            self.tie_counts[target] = pad(self.tie_lists + target * LIST_SIZE, self.tie_counts[target])

    cdef void score_tile(
        self, Sweep sweep, const Task* task, Py_ssize_t tile, Py_ssize_t start
    ) noexcept nogil:
        # By side: the pairs that are less in the column, or greater.
        cdef int32_t[2][SLICE_LANES] everywhere, where_less, where_tied
        cdef int32_t[SLICE_LANES] concordant, discordant
        cdef Margins margins[BLOCKS]
        cdef Py_ssize_t job, target, lane, block, lanes = min(SLICE_LANES, task.stop - start)
        cdef int32_t less, tied, pairs = <int32_t>self.pairs
        cdef int side, sides = self.sides[tile]
        for side in range(sides):
            self.kernels.read_counts(self.counts_of(tile, side, EVERYWHERE), self.planes, everywhere[side])
        for lane in range(lanes):
            margins[lane // TILE_LANES].tied[lane % TILE_LANES] = (
                pairs - everywhere[0][lane] - everywhere[1][lane] if sides == 2 else 0
            )
        for block in range((lanes + TILE_LANES - 1) // TILE_LANES):
            sum_margins(margins + block, pairs, min(TILE_LANES, lanes - block * TILE_LANES))
        for job in range(task.first_job, task.stop_job):
            target = job - task.first_job
            less, tied = <int32_t>self.less_pairs[target], <int32_t>self.tied_pairs[target]
            memset(where_tied, 0, sizeof(where_tied))
            for side in range(sides):
                self.kernels.read_counts(
                    self.counts_of(tile, side, WHERE_LESS + target), self.planes, where_less[side]
                )
                if tied:
                    self.kernels.read_counts(
                        self.counts_of(tile, side, WHERE_TIED + target), self.planes, where_tied[side]
                    )
            for lane in range(SLICE_LANES):
                discordant[lane] = everywhere[0][lane] - where_less[0][lane] - where_tied[0][lane]
                if sides == 2:
                    discordant[lane] += where_less[1][lane]
                    concordant[lane] = everywhere[1][lane] - where_less[1][lane] - where_tied[1][lane]
                    concordant[lane] += where_less[0][lane]
                else:
                    discordant[lane] += less - where_less[0][lane]
                    concordant[lane] = pairs - tied - discordant[lane]
            self.score_row(
                sweep, margins, concordant, discordant, tied, sides == 1 and not tied, start,
                max(0, first_column(sweep, task, job) - start), lanes,
                sweep.out + job * sweep.column_count + start,
            )

    cdef void score_row(
        self, Sweep sweep, const Margins* margins, const int32_t* concordant, const int32_t* discordant,
        int32_t tied, bint is_strict, Py_ssize_t start, Py_ssize_t first, Py_ssize_t lanes, double* out,
    ) noexcept nogil:
        """One target against the lanes from `first` on, of the tile that begins at column `start`."""
        cdef double scores[SLICE_LANES]
        cdef Py_ssize_t block, lane
        cdef bint in_lanes = self.measure == Measure.CMI and not is_strict
        if in_lanes:
            for block in range(first // TILE_LANES, (lanes + TILE_LANES - 1) // TILE_LANES):
                lane = block * TILE_LANES
                inform_lanes(
                    margins + block, <int32_t>self.pairs, concordant + lane, discordant + lane, tied,
                    min(TILE_LANES, lanes - lane), scores + lane,
                )
        for lane in range(first, lanes):
            if not is_active(sweep, start + lane):
                out[lane] = NAN
            elif in_lanes:
                out[lane] = scores[lane]
            elif is_strict:
                out[lane] = self.score_strict(discordant[lane])
            else:
                out[lane] = score_two_variables(
                    self.measure, self.pairs, concordant[lane], discordant[lane],
                    margins[lane // TILE_LANES].tied[lane % TILE_LANES], tied,
                )


cdef inline int32_t pad(uint16_t* listed, int32_t end) noexcept nogil:
    while end % LIST_STEP:
        listed[end] = EMPTY_SLICE
        end += 1
    return end
