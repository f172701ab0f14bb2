from libc.stdint cimport int8_t


cdef void transpose_bytes(
    const int8_t** lines, Py_ssize_t count, Py_ssize_t length, int8_t* out, Py_ssize_t stride
) noexcept nogil
