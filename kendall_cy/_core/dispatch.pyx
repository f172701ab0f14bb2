"""Chooses the instruction set at run time."""

import os

from .._messages import warn


cdef extern from "simd/kernels.h" nogil:
    const Kernels* portable_kernels()
    const Kernels* neon_kernels()
    const Kernels* avx2_kernels()
    const Kernels* avx512_kernels()


NAMES = ("portable", "neon", "avx2", "avx512")
OTHER_NAMES = {"vpopcnt": "avx512"}  # KENDALL_CY_SIMD takes these too.

cdef const Kernels* tables[4]
tables[:] = [portable_kernels(), neon_kernels(), avx2_kernels(), avx512_kernels()]
cdef int chosen = 0


cdef const Kernels* active_kernels() noexcept nogil:
    return tables[chosen]


def supported():
    """The instruction sets that this CPU has, slowest first."""
    return [name for level, name in enumerate(NAMES) if tables[<int>level] != NULL]


def active():
    return NAMES[chosen]


def activate(name):
    global chosen
    name = OTHER_NAMES.get(name, name)
    if name not in supported():
        raise ValueError(f"This CPU runs {', '.join(supported())}, not {name!r}.")
    chosen = NAMES.index(name)


activate(supported().pop())
try:
    activate(os.environ.get("KENDALL_CY_SIMD", "").lower() or active())
except ValueError as error:
    warn(f"KENDALL_CY_SIMD is ignored. {error}")
