from libc.stdint cimport int64_t

from .variables cimport Scratch


cdef extern from * nogil:
    const int ORDERED "__ATOMIC_SEQ_CST"
    int64_t atomic_load "__atomic_load_n"(int64_t* place, int order)
    void atomic_store "__atomic_store_n"(int64_t* place, int64_t value, int order)
    int64_t atomic_swap "__atomic_exchange_n"(int64_t* place, int64_t value, int order)
    int64_t atomic_add "__atomic_fetch_add"(int64_t* place, int64_t value, int order)
    bint atomic_replace "__sync_bool_compare_and_swap"(int64_t* place, int64_t old, int64_t new)


cdef class Work(Scratch):
    cdef readonly Py_ssize_t task_count
    cdef int64_t next_task
    cdef int64_t stop_task
    cdef int64_t is_interrupted
    cdef double next_poll

    cdef void do(self, int worker, Py_ssize_t task) noexcept nogil
    cdef bint should_stop(self, int worker) noexcept nogil
    cdef void drain(self, int worker) noexcept nogil
