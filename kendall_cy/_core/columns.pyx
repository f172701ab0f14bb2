"""Work that takes the columns of a store one at a time, dense or sparse."""

import numpy as np

cdef enum:
    TASK_VALUES = 1 << 15


cdef class EachColumn(Work):
    def __init__(self, Variables store):
        self.store, self.rows = store, &store.rows
        self.task_columns = 1 + TASK_VALUES * store.count // (store.code_count + store.count)
        self.task_count = (store.count + self.task_columns - 1) // self.task_columns

    def batch_sizes(self):
        return np.diff(np.array([self.rows.bounds[i] for i in range(self.rows.batch_count + 1)], np.int64))

    cdef void do(self, int worker, Py_ssize_t task) noexcept nogil:
        cdef Py_ssize_t column, first = task * self.task_columns
        for column in range(first, min(self.store.count, first + self.task_columns)):
            self.do_column(worker, column)

    cdef void do_column(self, int worker, Py_ssize_t column) noexcept nogil:
        pass
