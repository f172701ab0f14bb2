"""From ranks among all the rows to ranks within batches, without sorting the values again."""

from libc.stdint cimport int8_t, int16_t, int32_t
from libc.string cimport memset

from .columns cimport EachColumn
from .variables cimport Variable, Variables, gather, sort_by_code


cdef struct Workspace:
    int32_t* codes  # By row, as is the next.
    int32_t* ascending
    int32_t* ends  # By level.
    int32_t* latest  # By batch: the code last seen in it; and, in the next, how many were.
    int32_t* counts


cdef class BatchRanker(EachColumn):
    """The store has dense columns without batches. `out` is [column, stored row]."""

    cdef const int32_t[::1] batches  # By row, as is the next.
    cdef const int32_t[::1] places
    cdef Py_ssize_t batch_count
    cdef char[:, ::1] out
    cdef int width
    cdef int32_t[::1] levels
    cdef Workspace* workspaces

    def __init__(self, Variables store, batches, places, out, levels, int workers):
        super().__init__(store)
        if store.sparse_count or out.shape != (len(levels), len(batches)) or len(places) != self.rows.count:
            raise ValueError("Ranking by batch needs dense columns, and a batch for each row.")
        self.batches, self.places, self.batch_count = batches, places, batches.max() + 1
        self.out, self.width, self.levels = out.view("i1"), out.itemsize, levels
        self.workspaces = <Workspace*>self.reserve(workers * sizeof(Workspace))
        for worker in range(workers):
            self.workspaces[worker] = Workspace(
                self.integers(len(places)), self.integers(len(places)), self.integers(store.most_levels),
                self.integers(self.batch_count), self.integers(self.batch_count),
            )

    cdef void do_column(self, int worker, Py_ssize_t column) noexcept nogil:
        cdef const Variable* x = self.store.variables + column
        cdef Workspace own = self.workspaces[worker]
        cdef const int32_t* batches = &self.batches[0]
        cdef const int32_t* places = &self.places[0]
        cdef Py_ssize_t i, row, batch, n = self.rows.count
        cdef int32_t code, levels = 0
        gather(x, NULL, n, own.codes)
        memset(own.latest, -1, self.batch_count * sizeof(int32_t))
        memset(own.counts, 0, self.batch_count * sizeof(int32_t))
        for i in range(sort_by_code(own.codes, x.levels, NULL, n, own.ascending, own.ends)):
            row = own.ascending[i]
            batch, code = batches[row], own.codes[row]
            own.counts[batch] += code != own.latest[batch]
            own.latest[batch], own.codes[row] = code, own.counts[batch] - 1
        for batch in range(self.batch_count):  # Each count gives way to the batch's first level.
            own.counts[batch], levels = levels, levels + own.counts[batch]
        self.levels[column] = levels
        cdef char* out = &self.out[column, 0]
        for row in range(n):
            code = own.codes[row] + own.counts[batches[row]] if own.codes[row] >= 0 else -1
            if self.width == 1:
                (<int8_t*>out)[places[row]] = <int8_t>code
            elif self.width == 2:
                (<int16_t*>out)[places[row]] = <int16_t>code
            else:
                (<int32_t*>out)[places[row]] = code
