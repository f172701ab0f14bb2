"""Builds the Cython core. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("kendall_cy/_core")
HEADERS = sorted(str(path) for path in CORE.rglob("*.h"))
KERNELS = sorted(str(path) for path in CORE.glob("simd/*.c"))

# A fused multiply-add rounds differently, which would move values across the edges of bins.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-trapping-math", "-fno-wrapv"]

extensions = [
    Extension(
        f"kendall_cy._core.{source.stem}",
        [str(source), *(KERNELS if source.stem == "dispatch" else [])],
        include_dirs=[str(CORE)],
        depends=HEADERS,
        extra_compile_args=[*FLAGS, *os.environ.get("KENDALL_CY_CFLAGS", "").split()],
    )
    for source in sorted(CORE.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
