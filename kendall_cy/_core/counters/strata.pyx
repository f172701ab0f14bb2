"""The strata counter: Kendall variables under any number of given ones, in bounded memory.

A bundle of pairs is split by one given variable after another, down to strata, and each
stratum is tallied for all the candidates at once. If the strata are few, their tables are
summed over the bundles. If not, and the pairs overflow one bundle, the work is divided by the
states of the first given variables until one of the two holds.

Those states also divide a job into parts for the threads, so that no pair is listed twice.
"""

from libc.math cimport NAN
from libc.stdint cimport int8_t, int32_t, int64_t
from libc.string cimport memcpy, memset

from .counter cimport TARGET, Counter, Subtotal, Sweep, Task, first_column, is_active, rely_on
from ..pool cimport ORDERED, atomic_replace, atomic_store
from ..dispatch cimport GREATER, LESS, PAIR_LANES, TIED, Pair
from ..measures cimport CMI, Sums, add_pair_stratum, add_target_margin, evaluate
from ..variables cimport CENSORED_PAIRS, PAIRS, Variable, has_every_pair, widen

MAX_ROWS = 1 << 23  # It compares codes, which may be twice the ranks, as 32-bit floats.
LANE_STEP = PAIR_LANES
TABLE_BYTES = 9 * sizeof(int64_t)  # Of one stratum in one lane.


cdef class StrataCounter(Counter):
    cdef Py_ssize_t max_lanes
    cdef Py_ssize_t max_pairs
    cdef Py_ssize_t max_strata
    cdef int32_t* codes
    cdef float* fixed_ranks  # [variable][row], NaN where missing.
    cdef float* ranks  # Of the candidates, in tiles of PAIR_LANES.
    cdef Py_ssize_t lanes
    cdef Py_ssize_t used_lanes
    cdef int8_t* drops_ties
    cdef bint is_complete  # No candidate in hand, and no given variable, has missing pairs.

    cdef int8_t* states  # Of the given variables that divide the work.
    cdef int8_t* keep
    cdef Pair* bundle
    cdef Pair* spare
    cdef int64_t* tables  # [stratum][y][x][lane]
    cdef int8_t* mirrored  # By stratum, or -1 where it has not occurred.
    cdef bint is_summing
    cdef int64_t uninformative
    cdef Subtotal* subtotals  # By lane.
    cdef Py_ssize_t loaded_start  # Of the candidates in `ranks`.
    cdef void* sweep  # To ask whether to stop, as this worker.
    cdef int worker

    def __init__(
        self, stores, max_depth, Py_ssize_t max_lanes, Py_ssize_t max_pairs,
        Py_ssize_t max_strata,
    ):
        super().__init__(stores, max_depth)
        cdef Py_ssize_t rows = self.candidates.rows.count
        rely_on(rows <= MAX_ROWS, f"at most {MAX_ROWS} rows")
        self.max_lanes = (max_lanes + PAIR_LANES - 1) // PAIR_LANES * PAIR_LANES
        self.max_pairs = min(max_pairs, 2 * self.pairs)
        self.max_strata = max_strata
        self.codes = <int32_t*>self.reserve(rows * sizeof(int32_t))
        self.fixed_ranks = <float*>self.reserve((self.max_depth + 1) * rows * sizeof(float))
        self.ranks = <float*>self.reserve(rows * self.max_lanes * sizeof(float))
        self.drops_ties = <int8_t*>self.reserve(self.max_lanes)
        self.states = <int8_t*>self.reserve(self.max_depth + 1)
        self.keep = <int8_t*>self.reserve(rows + 32)
        self.bundle = <Pair*>self.reserve((self.max_pairs + rows + 8) * sizeof(Pair))
        self.spare = <Pair*>self.reserve((self.max_pairs + rows + 8) * sizeof(Pair))
        self.tables = <int64_t*>self.reserve(max_strata * 9 * self.max_lanes * sizeof(int64_t))
        self.mirrored = <int8_t*>self.reserve(max_strata)
        self.subtotals = <Subtotal*>self.reserve(self.max_lanes * sizeof(Subtotal))

    cdef void check(self, Sweep sweep) except *:
        Counter.check(self, sweep)
        rely_on(sweep.width <= self.max_lanes, f"tasks of at most {self.max_lanes} columns")

    cdef void load(self, const Variable* variable, float* out, Py_ssize_t stride) noexcept nogil:
        cdef const int32_t* codes = self.codes
        cdef Py_ssize_t row
        widen(variable, &self.candidates.rows, self.codes)
        for row in range(self.candidates.rows.count):
            out[row * stride] = <float>codes[row] if codes[row] >= 0 else NAN

    cdef void prepare(self) noexcept nogil:
        cdef int i
        for i in range(self.depth + 1):
            if self.fixed[i] != NULL:
                self.load(self.fixed[i], self.ranks_of(i), 1)
            else:
                memset(self.ranks_of(i), 0, self.candidates.rows.count * sizeof(float))

    cdef inline float* ranks_of(self, int variable) noexcept nogil:
        return self.fixed_ranks + variable * self.candidates.rows.count

    cdef inline bint can_tie(self, int variable) noexcept nogil:
        cdef const Variable* fixed = self.fixed[variable]
        return fixed == NULL or fixed.kind == PAIRS and fixed.has_ties

    cdef inline bint is_censored(self, int variable) noexcept nogil:
        return self.fixed[variable] != NULL and self.fixed[variable].kind == CENSORED_PAIRS

    cdef inline bint may_be_in(self, int state, int variable, bint has_mirror) noexcept nogil:
        return state == LESS or (has_mirror if state == GREATER else self.can_tie(variable))

    cdef inline bint should_stop(self) noexcept nogil:
        return (<Sweep>self.sweep).should_stop(self.worker)

    cdef void score_task(self, Sweep sweep, const Task* task) noexcept nogil:
        """A task is at most max_lanes wide."""
        cdef Py_ssize_t job, start
        self.sweep, self.worker = <void*>sweep, task.worker
        for job in range(task.first_job, task.stop_job):
            start = first_column(sweep, task, job)
            self.take_job(sweep, job)
            if start < task.stop and self.count_part(start, task.stop - start, task.part, sweep.parts):
                self.publish(sweep, job * sweep.column_count, start)

    cdef bint count_part(
        self, Py_ssize_t start, Py_ssize_t count, Py_ssize_t part, Py_ssize_t parts
    ) noexcept nogil:
        """The digits of `part` in base 3 are states. Returns whether pairs can be in those."""
        cdef int known = 0, state
        cdef bint has_mirror = False
        while parts > 1:
            known, parts = known + 1, parts // 3
            self.states[known] = state = part // parts % 3
            if not self.may_be_in(state, known, has_mirror):
                return False
            has_mirror |= state == LESS
        self.ensure_prepared()
        self.take_candidates(start, count)
        self.visit(known, has_mirror)
        return True

    cdef void publish(self, Sweep sweep, Py_ssize_t row, Py_ssize_t start) noexcept nogil:
        """Each part scores the sum of the parts so far, so the last one leaves the result."""
        cdef Py_ssize_t lane, column
        cdef Subtotal* subtotal
        cdef Sums sums
        while not atomic_replace(&sweep.subtotals_lock, 0, 1):
            pass
        for lane in range(self.used_lanes):
            column, subtotal = start + lane, self.subtotals + lane
            subtotal.sums.total = self.uninformative
            if sweep.subtotals != NULL:
                add_subtotal(sweep.subtotals + row + column, subtotal)
                subtotal = sweep.subtotals + row + column
            sums = subtotal.sums
            add_target_margin(&sums, self.measure, subtotal.target_sizes, 3)
            sweep.out[row + column] = evaluate(self.measure, &sums) if is_active(sweep, column) else NAN
        atomic_store(&sweep.subtotals_lock, 0, ORDERED)

    cdef void take_candidates(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        cdef const Variable* x = self.candidates.variables + start
        cdef Py_ssize_t lane, rows = self.candidates.rows.count
        if start != self.loaded_start or count != self.used_lanes:
            self.loaded_start, self.used_lanes = start, count
            self.lanes = (count + PAIR_LANES - 1) // PAIR_LANES * PAIR_LANES
            memset(self.ranks + (self.lanes - PAIR_LANES) * rows, 0, rows * PAIR_LANES * sizeof(float))
            for lane in range(count):
                self.load(
                    x + lane, self.ranks + (lane - lane % PAIR_LANES) * rows + lane % PAIR_LANES, PAIR_LANES
                )
                self.drops_ties[lane] = x[lane].kind != PAIRS
        memset(self.subtotals, 0, count * sizeof(Subtotal))
        self.is_complete, self.uninformative = not self.is_censored(TARGET), 0
        for lane in range(count):
            self.is_complete &= has_every_pair(x + lane)
        for lane in range(1, self.depth + 1):
            self.is_complete &= has_every_pair(self.fixed[lane])

    # Until a given variable is untied, the pairs in hand are their own mirror image. After
    # that, "less" stands for "greater" as well, and is said to have a mirror.

    cdef void visit(self, int known, bint has_mirror) noexcept nogil:
        """Counts the pairs whose first `known` given variables are in self.states."""
        cdef Py_ssize_t stratum, strata = 1
        cdef int variable, state
        for variable in range(known + 1, self.depth + 1):
            strata = min(strata * (2 + self.can_tie(variable)), self.max_strata + 1)
        self.is_summing = strata <= self.max_strata
        if self.is_summing:
            memset(self.mirrored, -1, strata)
            self.run_through_pairs(known, has_mirror)
            for stratum in range(strata):
                if self.mirrored[stratum] >= 0:
                    self.add_table(self.tables + stratum * 9 * self.lanes, self.mirrored[stratum])
        elif not self.run_through_pairs(known, has_mirror):
            for state in range(3):
                if self.may_be_in(state, known + 1, has_mirror):
                    self.states[known + 1] = state
                    self.visit(known + 1, has_mirror or state == LESS)

    cdef bint run_through_pairs(self, int known, bint has_mirror) noexcept nogil:
        """Fails, having counted nothing, if the pairs need a second bundle and cannot be summed."""
        cdef const int64_t* bounds = self.candidates.rows.bounds
        cdef Py_ssize_t batch, a, count = 0
        for batch in range(self.candidates.rows.batch_count):
            for a in range(bounds[batch], bounds[batch + 1]):
                if a % 64 == 0 and self.should_stop():
                    return True
                count += self.list_pairs(known, a, bounds[batch], bounds[batch + 1], self.bundle + count)
                if count > self.max_pairs:
                    if not self.is_summing:
                        return False
                    self.split(self.bundle, count, known, has_mirror, 0)
                    count = 0
        self.split(self.bundle, count, known, has_mirror, 0)
        return True

    cdef Py_ssize_t list_pairs(
        self, int known, Py_ssize_t a, Py_ssize_t start, Py_ssize_t stop, Pair* out
    ) noexcept nogil:
        cdef int8_t* keep = self.keep
        cdef Py_ssize_t n = stop - start
        cdef const float* ranks
        cdef int variable
        memset(keep, 1, n)
        memset(keep + n, 0, 32)
        keep[a - start] = 0
        for variable in range(1, known + 1):
            ranks = self.ranks_of(variable)
            self.kernels.keep_state(ranks[a], ranks + start, n, self.states[variable], keep)
        return self.kernels.list_kept(keep, n, <int32_t>a, <int32_t>start, out)

    cdef void partition(self, Pair* pairs, Py_ssize_t n, int variable, Py_ssize_t* ends) noexcept nogil:
        """Sorts pairs by their state and drops the missing. State s is ends[s] up to ends[s + 1]."""
        cdef const float* ranks = self.ranks_of(variable)
        cdef Pair* spare = self.spare
        cdef Py_ssize_t i, less = 0, tied = 0, greater = 0
        cdef bint can_tie = self.can_tie(variable), is_censored = self.is_censored(variable)
        cdef Pair pair
        cdef float a, b
        for i in range(n):
            pair = pairs[i]
            a, b = ranks[pair.a], ranks[pair.b]
            if is_censored and <int32_t>(min(a, b) if a == a and b == b else 0) & 1:
                continue
            pairs[less] = spare[tied] = spare[n - greater] = pair
            less += a < b
            tied += (a == b) & can_tie
            greater += a > b
        memcpy(pairs + less, spare, tied * sizeof(Pair))
        memcpy(pairs + less + tied, spare + n + 1 - greater, greater * sizeof(Pair))
        ends[0], ends[1], ends[2], ends[3] = 0, less, less + tied, less + tied + greater

    cdef void split(
        self, Pair* pairs, Py_ssize_t n, int known, bint has_mirror, Py_ssize_t stratum
    ) noexcept nogil:
        if n == 0 or (n > 4096 and self.should_stop()):
            return
        # Strata in which y is constant add nothing to the CMI but their size.
        cdef bint may_prune = self.measure == CMI and self.is_complete and not self.is_summing
        if may_prune and self.has_one_target(pairs, n):
            self.uninformative += n * (1 + has_mirror)
            return
        if known == self.depth:
            self.tally(pairs, n, has_mirror, stratum)
            return
        cdef Py_ssize_t ends[4]
        cdef int state, states = 2 + self.can_tie(known + 1)
        self.partition(pairs, n, known + 1, ends)
        for state in range(3 if has_mirror else 2):
            self.split(
                pairs + ends[state], ends[state + 1] - ends[state], known + 1,
                has_mirror or state == LESS,
                stratum * states + min(state, states - 1) if self.is_summing else 0,
            )

    cdef bint has_one_target(self, const Pair* pairs, Py_ssize_t n) noexcept nogil:
        """Whether y has the same state in all these pairs."""
        cdef const float* y = self.ranks_of(TARGET)
        cdef Py_ssize_t i
        cdef bint is_less = y[pairs[0].a] < y[pairs[0].b]
        cdef bint is_tied = y[pairs[0].a] == y[pairs[0].b] and self.can_tie(TARGET)
        cdef float a, b
        for i in range(n):
            a, b = y[pairs[i].a], y[pairs[i].b]
            if not (a < b if is_less else a == b if is_tied else a > b):
                return False
        return True

    cdef void tally(
        self, Pair* pairs, Py_ssize_t n, bint has_mirror, Py_ssize_t stratum
    ) noexcept nogil:
        cdef int64_t* table = self.tables + stratum * 9 * self.lanes
        cdef Py_ssize_t ends[4]
        cdef int y
        if not self.is_summing or self.mirrored[stratum] < 0:
            memset(table, 0, 9 * self.lanes * sizeof(int64_t))
            self.mirrored[stratum] = has_mirror
        self.partition(pairs, n, TARGET, ends)
        for y in range(3):
            self.kernels.tally_pairs(
                self.ranks, self.candidates.rows.count, self.lanes, pairs + ends[y], ends[y + 1] - ends[y],
                table + 3 * y * self.lanes,
            )
        if not self.is_summing:
            self.add_table(table, has_mirror)

    cdef void add_table(self, const int64_t* counts, bint has_mirror) noexcept nogil:
        cdef int64_t table[9]
        cdef Subtotal* subtotal
        cdef Py_ssize_t lane
        cdef int cell
        for lane in range(self.used_lanes):
            for cell in range(9):
                table[cell] = counts[cell * self.lanes + lane]
            if self.drops_ties[lane]:
                table[3 * LESS + TIED] = table[3 * TIED + TIED] = table[3 * GREATER + TIED] = 0
            subtotal = self.subtotals + lane
            add_pair_stratum(&subtotal.sums, self.measure, table, has_mirror, subtotal.target_sizes)


cdef inline void add_subtotal(Subtotal* total, const Subtotal* part) noexcept nogil:
    total.sums.xyz += part.sums.xyz
    total.sums.xz += part.sums.xz
    total.sums.yz += part.sums.yz
    total.sums.z += part.sums.z
    total.sums.xz_purity += part.sums.xz_purity
    total.sums.z_purity += part.sums.z_purity
    total.sums.total += part.sums.total
    cdef int state
    for state in range(3):
        total.target_sizes[state] += part.target_sizes[state]
