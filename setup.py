"""Builds the Cython core. Everything else is in pyproject.toml."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("kendall_cy/_core")
HEADERS = sorted(str(path) for path in CORE.rglob("*.h"))
KERNELS = sorted(str(path) for path in CORE.glob("simd/*.c"))

# A fused multiply-add rounds differently, which would move values across the edges of bins.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-trapping-math", "-fno-wrapv"]
FLAGS += os.environ.get("KENDALL_CY_CFLAGS", "").split()

IS_WINDOWS = sys.platform == "win32"
if IS_WINDOWS and not shutil.which(os.environ.get("CC", "gcc").split()[0]):
    sys.exit(
        "kendall_cy needs MinGW-w64's gcc or clang on Windows, since MSVC cannot compile its "
        "kernels. Install one, as with `winget install BrechtSanders.WinLibs.POSIX.UCRT` or "
        "Rtools, put the folder of gcc.exe on the PATH, and run pip again."
    )


class BuildCore(build_ext):
    """Adds what the compiler's target needs, which in a cross-build is not this machine."""

    def build_extensions(self):
        target = subprocess.check_output([self.compiler.compiler_so[0], "-dumpmachine"], text=True)
        for extension in self.extensions:
            if "mingw" in target or "windows" in target:
                extension.define_macros.append(("MS_WIN64", None))
                extension.extra_link_args.append("-static")  # Users lack the compiler's DLLs.
            if "mingw" in target:  # This gcc aligns the stack for 16 bytes, whatever it spills.
                extension.extra_compile_args.append("-Wa,-muse-unaligned-vector-move")
        super().build_extensions()


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source), *(KERNELS if source.stem == "dispatch" else [])],
        include_dirs=[str(CORE)],
        depends=HEADERS,
        extra_compile_args=[*FLAGS],
    )
    for source in sorted(CORE.rglob("*.pyx"))
]
# Cython's own support code is most of each module, so it is compiled just once.
SUPPORT = "kendall_cy._core.cython_support"
extensions.append(Extension(SUPPORT, [], extra_compile_args=[*FLAGS]))

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        shared_utility_qualified_name=SUPPORT,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
        },
    ),
    cmdclass={"build_ext": BuildCore},
    options={
        "build_ext": {"parallel": os.cpu_count(), "compiler": "mingw32" if IS_WINDOWS else None}
    },
)
