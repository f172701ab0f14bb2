"""How many cores and how much memory this process may use."""

import ctypes
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

CGROUP = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def _read(file: Path) -> str:
    try:
        return file.read_text(errors="replace")
    except OSError:
        return ""


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of the process's own cgroups, v1 and v2, and of all their parents."""
    # In a container the group's path need not exist, and the root then holds its limits.
    for line in ["0::/", f"0:{controller}:/", *_read(MEMBERSHIP).splitlines()]:
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        group = Path(path.lstrip("/"))
        for mount in {controllers, controller} if controllers else ("", "unified"):
            yield from (CGROUP / mount / folder for folder in (group, *group.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """The positive numbers in control files. No limit is written as "max" or -1."""
    words = [word for name in names for word in _read(folder / name).split()]
    return [int(word) for word in words if word.isdecimal() and int(word)]


@functools.cache
def cpu_quota() -> int | None:
    quotas = (
        _numbers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        for folder in _control_groups("cpu")
    )
    return min((math.ceil(q[0] / q[1]) for q in quotas if len(q) == 2), default=None)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, cpu_quota() or cores or 1)


def default_threads() -> int:
    # joblib and Dask tell their workers' libraries how many threads to use through this name.
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    cores = usable_cores()
    return min(cores, int(asked)) if asked.isdecimal() and int(asked) > 0 else cores


def _physical_memory() -> int:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # A MEMORYSTATUSEX, which begins with its own size.
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1]) or sys.maxsize
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (OSError, ValueError):  # Unknown, so only a failed allocation sets a limit.
        return sys.maxsize


@functools.cache
def usable_memory() -> int:
    names = "memory.max", "memory.high", "memory.limit_in_bytes"
    limits = [size for folder in _control_groups("memory") for size in _numbers(folder, *names)]
    return min([_physical_memory(), *limits])
