from libc.stdint cimport int64_t


cdef extern from "logarithm.h" nogil:
    ctypedef long long wide
    ctypedef long long Halves
    enum:
        LOG_COUNT
    const double FIXED_ONE
    ctypedef struct Logarithms:
        Halves* products
    Halves halved(wide value)
    wide joined(Halves halves)
    wide from_halves(int64_t low, int64_t high)
    void fill_logarithms(Logarithms* logs)
    wide times_logarithm(const Logarithms* logs, int64_t count)
    double per_count(wide total, int64_t count)
