"""Measures a call: its median time, its peak memory and its answer."""

import multiprocessing
import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

THREADS = 2
SECONDS = 1.5  # A call is repeated for this long, and three times unless that takes too long.


@dataclass
class Measured:
    seconds: float
    megabytes: float = float("nan")
    answer: object = None


def _status(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024e-6


def median_time(call, seconds=SECONDS):
    times = []
    while sum(times) < seconds or (len(times) < 3 and sum(times) < 15 * seconds):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def with_peak(call):
    """The result, and how far the resident memory rose during the call, where Linux tells."""
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return call(), float("nan")
    before = _status("VmRSS")
    result = call()
    return result, _status("VmHWM") - before


def once(call):
    """The result, the seconds and the peak megabytes."""
    start = time.perf_counter()
    result, megabytes = with_peak(call)
    return result, time.perf_counter() - start, megabytes


def in_fresh_process(function, *arguments):
    """So that memory freed by earlier work does not hide a peak."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def shown(seconds):
    if seconds is None:
        return "absent"
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{np.format_float_positional(seconds * scale, 3, fractional=False, trim='-')} {unit}"


def print_table(header, rows):
    """As Markdown, and a row at a time, since some take minutes."""
    print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


MISSED = []  # The benchmark ends with a failure if there is anything here.


def check_floor(title, ratio, floor):
    """The two cells of a ratio that has to reach its floor."""
    if ratio < floor:
        MISSED.append(title)
    digits = 0 if ratio >= 20 else 1 if ratio >= 2 else 2
    return [f"{ratio:,.{digits}f}×", f"{floor:g}×" + " **missed**" * bool(ratio < floor)]


def check_ceiling(title, value, ceiling):
    """The two cells of a figure that has to stay within its ceiling."""
    if value > ceiling:
        MISSED.append(title)
    return [f"{value:,.3g}", f"{ceiling:g}" + " **missed**" * bool(value > ceiling)]
