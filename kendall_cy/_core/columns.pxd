from .pool cimport Work
from .variables cimport BatchedRows, Variable, Variables


cdef class EachColumn(Work):
    cdef Variables store
    cdef const BatchedRows* rows
    cdef Py_ssize_t task_columns

    cdef void do_column(self, int worker, Py_ssize_t column) noexcept nogil


cdef inline Py_ssize_t held_count(const Variable* x, const BatchedRows* rows) noexcept nogil:
    return x.listed_count if x.zero_codes else rows.count


cdef inline Py_ssize_t skip_to(const Variable* x, Py_ssize_t place, Py_ssize_t row) noexcept nogil:
    """The first place, from this one on, that holds that row or a later one."""
    if x.zero_codes == NULL:
        return row
    if x.listed_count == 0 or x.listed_rows[x.listed_count - 1] < row:
        return x.listed_count
    while x.listed_rows[place] < row:
        place += 1
    return place
