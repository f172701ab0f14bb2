"""The bits counter: each cell of a table is the popcount of a mask and a plane."""

from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from .counter cimport TARGET, Counter, Remembered, Sweep, Task, first_column, is_active, rely_on
from ..dispatch cimport GREATER, LESS, TIED
from ..measures cimport Cells, Sums, add_margins, score_cells, score_pairs, score_two_variables
from ..variables cimport PLAIN, Variable, Variables, has_every_pair, hash_slot

cdef enum:
    KEYED_COLUMNS = 64
    KEY_CELLS = 4  # A key holds this many counts, each below the next.
    KEY_ROWS = 1 << 15
    SQUARE_SIDE = 32  # Jobs by columns, whose planes are counted a stretch at a time.
    STRETCH_WORDS = 512  # Short enough for the planes of a square to stay in the cache.

cdef int[3] PLANE_STATES = [LESS, GREATER, TIED]


cdef inline int state_of(const Variable* variable, int plane) noexcept nogil:
    """The state that a plane marks. One past the last plane is the rest."""
    if plane == variable.plane_count:
        return variable.rest_state
    return plane if variable.kind == PLAIN else PLANE_STATES[plane]


cdef inline int state_count(const Variable* variable) noexcept nogil:
    return variable.levels if variable.kind == PLAIN else 3


cdef bint has_planes(Variables store) noexcept:
    return store.everything != NULL


cdef class BitsCounter(Counter):
    """Keeps a mask for each occupied cell of the fixed variables."""

    cdef Py_ssize_t words
    cdef Py_ssize_t bits
    cdef Py_ssize_t max_cells
    cdef Py_ssize_t cell_count
    cdef uint64_t* masks
    cdef uint64_t* next_masks
    cdef int32_t* places  # Of each cell in the full table [given...][target].
    cdef int32_t* next_places
    cdef int64_t* sizes
    cdef int64_t* table

    def __init__(self, stores, max_depth, Py_ssize_t max_cells, Py_ssize_t max_levels):
        super().__init__(stores, max_depth)
        self.words, self.max_cells = self.candidates.plane_words, max_cells
        for store in stores:
            rely_on(has_planes(store), "the planes of every column")
        self.masks = <uint64_t*>self.reserve(max_cells * self.words * sizeof(uint64_t))
        self.next_masks = <uint64_t*>self.reserve(max_cells * self.words * sizeof(uint64_t))
        self.places = <int32_t*>self.reserve(max_cells * sizeof(int32_t))
        self.next_places = <int32_t*>self.reserve(max_cells * sizeof(int32_t))
        self.sizes = <int64_t*>self.reserve(max_cells * sizeof(int64_t))
        self.table = <int64_t*>self.reserve(max_cells * max_levels * sizeof(int64_t))

    cdef void check(self, Sweep sweep) except *:
        Counter.check(self, sweep)
        cdef const Variable** job = sweep.variables
        cdef Py_ssize_t cells
        for _ in range(sweep.job_count):
            cells = 1
            for role in range(sweep.depth + 1):
                if job[role] != NULL:
                    cells *= state_count(job[role])
                if cells > self.max_cells:
                    rely_on(False, f"at most {self.max_cells} cells")
            job += sweep.depth + 1

    cdef void prepare(self) noexcept nogil:
        cdef int i
        memcpy(self.masks, self.candidates.everything, self.words * sizeof(uint64_t))
        self.cell_count, self.places[0], self.sizes[0] = 1, 0, self.bits
        for i in range(1, self.depth + 1):
            self.split_cells(self.fixed[i])
        if self.fixed[TARGET] != NULL:
            self.split_cells(self.fixed[TARGET])

    cdef void split_cells(self, const Variable* variable) noexcept nogil:
        cdef Py_ssize_t cell, i, count = 0, words = self.words
        cdef uint64_t* rest
        cdef uint64_t* part
        cdef const uint64_t* marked
        cdef int plane
        for cell in range(self.cell_count):
            rest = self.masks + cell * words
            for plane in range(variable.plane_count + (variable.rest_state >= 0)):
                part = self.next_masks + count * words
                marked = variable.planes + plane * words if plane < variable.plane_count else rest
                for i in range(words):
                    part[i] = rest[i] & marked[i]
                for i in range(words):
                    rest[i] ^= part[i]
                self.kernels.count_and(part, part, 1, words, self.sizes + count, 1)
                self.next_places[count] = (
                    self.places[cell] * state_count(variable) + state_of(variable, plane)
                )
                count += self.sizes[count] > 0
        self.take_next_cells(count)

    cdef void take_next_cells(self, Py_ssize_t count) noexcept nogil:
        self.cell_count = count
        self.masks, self.next_masks = self.next_masks, self.masks
        self.places, self.next_places = self.next_places, self.places

    cdef inline void count(self, const Variable* x, const uint64_t* planes) noexcept nogil:
        """Fills table[cell][state] for the states that x can have, from these planes of it."""
        cdef int plane, states = state_count(x)
        cdef Py_ssize_t cell, cells = self.cell_count
        cdef int64_t* rest
        cdef const int64_t* marked
        for plane in range(x.plane_count):
            self.kernels.count_and(
                planes + plane * self.words, self.masks, self.cell_count, self.words,
                self.table + state_of(x, plane), states,
            )
        if x.rest_state < 0:
            return
        rest = self.table + x.rest_state
        for cell in range(cells):
            rest[cell * states] = self.sizes[cell]
        for plane in range(x.plane_count):
            marked = self.table + state_of(x, plane)
            for cell in range(cells):
                rest[cell * states] -= marked[cell * states]


cdef class PairBitsCounter(BitsCounter):
    """Kendall variables, each unordered pair held once."""

    cdef uint64_t* reversed_pairs
    cdef uint64_t* oriented  # The candidate's planes, with those pairs reversed.
    cdef int64_t* ordered
    cdef Py_ssize_t strata
    cdef int64_t agreements[SQUARE_SIDE][SQUARE_SIDE][2]  # Concordant, and discordant.

    def __init__(self, stores, max_depth):
        cells = 3 ** (max_depth + 1)
        super().__init__(stores, max_depth, cells, 3)
        self.bits = self.pairs
        self.reversed_pairs = <uint64_t*>self.reserve(self.words * sizeof(uint64_t))
        self.oriented = <uint64_t*>self.reserve(3 * self.words * sizeof(uint64_t))
        self.ordered = <int64_t*>self.reserve(3 * cells * sizeof(int64_t))

    cdef void score_task(self, Sweep sweep, const Task* task) noexcept nogil:
        cdef Task square = task[0]
        cdef Py_ssize_t job, column
        cdef bint is_complete = sweep.depth == 0 and sweep.active == NULL
        for job in range(task.first_job, task.stop_job):
            is_complete &= sweep.variables[job] != NULL and has_every_pair(sweep.variables[job])
        for column in range(task.start, task.stop):
            is_complete = is_complete and has_every_pair(self.candidates.variables + column)
        if not is_complete:
            BitsCounter.score_task(self, sweep, task)
            return
        self.take_job(sweep, task.first_job)
        while square.first_job < task.stop_job:
            square.stop_job = min(square.first_job + SQUARE_SIDE, task.stop_job)
            square.stop = first_column(sweep, task, square.first_job)
            while square.stop < task.stop:
                square.start, square.stop = square.stop, min(square.stop + SQUARE_SIDE, task.stop)
                self.count_square(sweep, &square)
                self.score_square(sweep, &square)
            square.first_job = square.stop_job

    cdef void count_square(self, Sweep sweep, const Task* square) noexcept nogil:
        """Of two variables without missing pairs. Beside a strict one, only the discordant are counted.

        This makes the matrix of meltingpoint in batches of 100 rows 1.6 times faster.
        """
        cdef Py_ssize_t job, column, stretch, first, words, gap = self.words
        cdef const Variable* x
        cdef const Variable* y
        cdef const uint64_t* own
        cdef const uint64_t* other
        cdef int64_t* counts
        memset(self.agreements, 0, (square.stop_job - square.first_job) * sizeof(self.agreements[0]))
        for stretch in range((gap + STRETCH_WORDS - 1) // STRETCH_WORDS):
            first = stretch * STRETCH_WORDS
            words = min(STRETCH_WORDS, gap - first)
            for job in range(square.first_job, square.stop_job):
                y = sweep.variables[job]
                for column in range(first_column(sweep, square, job), square.stop):
                    x = self.candidates.variables + column
                    own, other = x.planes + first, y.planes + first
                    counts = self.agreements[job - square.first_job][column - square.start]
                    if x.is_strict and y.is_strict:
                        counts[1] += self.kernels.count_xor(own, other, words)
                    elif x.is_strict:
                        counts[1] += self.kernels.count_discordant(own, other, other + gap, words)
                    elif y.is_strict:
                        counts[1] += self.kernels.count_discordant(other, own, own + gap, words)
                    else:
                        self.kernels.add_agreement(own, other, gap, words, counts)

    cdef void score_square(self, Sweep sweep, const Task* square) noexcept nogil:
        cdef Py_ssize_t job, column
        cdef const Variable* x
        cdef const Variable* y
        cdef int64_t* counts
        cdef double* out
        for job in range(square.first_job, square.stop_job):
            y, out = sweep.variables[job], sweep.out + job * sweep.column_count
            for column in range(first_column(sweep, square, job), square.stop):
                x = self.candidates.variables + column
                counts = self.agreements[job - square.first_job][column - square.start]
                if x.is_strict and y.is_strict:
                    out[column] = self.score_strict(counts[1])
                    continue
                if x.is_strict or y.is_strict:
                    counts[0] = self.pairs - x.tied_pairs - y.tied_pairs - counts[1]
                out[column] = score_two_variables(
                    self.measure, self.pairs, counts[0], counts[1], x.tied_pairs, y.tied_pairs
                )

    cdef void prepare(self) noexcept nogil:
        BitsCounter.prepare(self)
        self.strata = 1
        for _ in range(self.depth):
            self.strata *= 3
        if self.fixed[TARGET] == NULL:
            self.places[0] = TIED
        self.fold_cells()

    cdef void fold_cells(self) noexcept nogil:
        """Reverses the pairs of half the cells, so that each joins its mirror image."""
        cdef Py_ssize_t cell, home, i, count = 0, words = self.words
        cdef int32_t place, last = <int32_t>(3 * self.strata - 1)
        cdef const uint64_t* mask
        cdef uint64_t* merged
        cdef uint64_t* reversed_pairs = self.reversed_pairs
        memset(reversed_pairs, 0, words * sizeof(uint64_t))
        for cell in range(self.cell_count):
            mask, place = self.masks + cell * words, min(self.places[cell], last - self.places[cell])
            if place != self.places[cell]:
                for i in range(words):
                    reversed_pairs[i] |= mask[i]
            home = 0
            while home < count and self.next_places[home] != place:
                home += 1
            merged = self.next_masks + home * words
            if home == count:
                memcpy(merged, mask, words * sizeof(uint64_t))
                self.next_places[home], self.sizes[home] = place, self.sizes[cell]
                count += 1
            else:
                for i in range(words):
                    merged[i] |= mask[i]
                self.sizes[home] += self.sizes[cell]
        self.take_next_cells(count)

    cdef double score(self, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.candidates.variables + column
        cdef Py_ssize_t cell, place, last = 9 * self.strata - 1, words = self.words
        cdef int state
        memset(self.table, 0, 3 * self.cell_count * sizeof(int64_t))
        memset(self.ordered, 0, (last + 1) * sizeof(int64_t))
        self.kernels.reverse_pairs(x.planes, x.plane_count, self.reversed_pairs, words, self.oriented)
        if x.plane_count == 3:
            memcpy(self.oriented + 2 * words, x.planes + 2 * words, words * sizeof(uint64_t))
        self.count(x, self.oriented)
        # Reversing a pair negates every state, so the other half of the table is this half mirrored.
        for cell in range(self.cell_count):
            for state in range(3):
                place = 3 * self.places[cell] + state
                self.ordered[place] += self.table[3 * cell + state]
                self.ordered[last - place] += self.table[3 * cell + state]
        return score_pairs(self.measure, self.ordered, self.strata)


cdef class LevelBitsCounter(BitsCounter):
    """Categorical variables with few levels."""

    cdef Cells cells
    cdef int64_t* own_sizes
    cdef bint has_few_tables  # Then a binary column's table fits in one number, and recurs.

    def __init__(self, stores, max_depth, Py_ssize_t max_cells, Py_ssize_t max_levels):
        super().__init__(stores, max_depth, max_cells, max_levels)
        self.bits = self.candidates.observations
        self.cells.sizes = self.sizes
        self.cells.stratum_ends = <int32_t*>self.reserve(max_cells * sizeof(int32_t))
        self.cells.targets = <int32_t*>self.reserve(max_cells * sizeof(int32_t))
        self.cells.target_sizes = <int64_t*>self.reserve(max_cells * sizeof(int64_t))
        self.own_sizes = <int64_t*>self.reserve(max_cells * sizeof(int64_t))

    cdef void prepare(self) noexcept nogil:
        BitsCounter.prepare(self)
        cdef Cells* cells = &self.cells
        cdef int32_t levels = self.fixed[TARGET].levels if self.fixed[TARGET] != NULL else 1
        cdef Py_ssize_t cell
        cells.count, cells.strata, cells.target_levels = self.cell_count, 0, levels
        for cell in range(cells.count):
            cells.targets[cell] = self.places[cell] % levels
            cells.strata += cell == 0 or self.places[cell] // levels != self.places[cell - 1] // levels
            cells.stratum_ends[cells.strata - 1] = <int32_t>cell + 1
        memset(&cells.margins, 0, sizeof(Sums))
        add_margins(&cells.margins, self.measure, cells, cells.sizes)
        self.has_few_tables = cells.count <= KEY_CELLS and self.bits < KEY_ROWS
        if self.has_few_tables:
            self.forget_scores()

    cdef void score_range(
        self, Sweep sweep, Py_ssize_t start, Py_ssize_t stop, double* out
    ) noexcept nogil:
        self.ensure_prepared()
        if not self.has_few_tables:
            BitsCounter.score_range(self, sweep, start, stop, out)
            return
        while start < stop:
            self.score_by_tables(sweep, start, min(stop - start, KEYED_COLUMNS), out + start)
            start += KEYED_COLUMNS

    cdef void score_by_tables(self, Sweep sweep, Py_ssize_t start, Py_ssize_t n, double* out) noexcept nogil:
        """Counts all the columns before it looks any up, so that no branch waits for a count.

        This makes JMI on Dorothea 1.6 times faster.
        """
        cdef const Variable* x = self.candidates.variables + start
        cdef int64_t counts[KEY_CELLS]
        cdef int64_t keys[KEYED_COLUMNS]
        cdef Remembered* recent
        cdef Py_ssize_t i
        memset(counts, 0, sizeof(counts))
        for i in range(n):
            keys[i] = -1
            if is_active(sweep, start + i) and x[i].levels == 2 and not x[i].has_missing:
                self.kernels.count_and(x[i].planes, self.masks, self.cell_count, self.words, counts, 1)
                keys[i] = counts[0] | (counts[1] << 16) | (counts[2] << 32) | (counts[3] << 48)
        for i in range(n):
            if keys[i] < 0:
                out[i] = self.score(start + i) if is_active(sweep, start + i) else NAN
                continue
            recent = self.recent + hash_slot(keys[i], self.recent_bits)
            if recent.key != keys[i]:
                recent[0] = Remembered(keys[i], self.score(start + i))
            out[i] = recent.score

    cdef double score(self, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.candidates.variables + column
        self.count(x, x.planes)
        return score_cells(
            self.measure, &self.cells, self.table, x.levels,
            self.own_sizes if x.has_missing else NULL,
        )
