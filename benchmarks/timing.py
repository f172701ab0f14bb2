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


def _seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def in_turns(calls, seconds=SECONDS):
    """The median time of each. A slow spell of the machine hits them all alike."""
    turns, spent = [], 0
    while spent < seconds or (len(turns) < 3 and spent < 15 * seconds):
        turns.append(list(map(_seconds, calls)))
        spent += sum(turns[-1])
    return [statistics.median(times) for times in zip(*turns, strict=True)]


def median_time(call, seconds=SECONDS):
    return in_turns([call], seconds)[0]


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
    return [f"{ratio:,.{digits}f}×", f"{floor:g}×" + (" **missed**" if ratio < floor else "")]


def check_ceiling(title, value, ceiling):
    """The two cells of a figure that has to stay within its ceiling."""
    if value > ceiling:
        MISSED.append(title)
    return [f"{value:,.3g}", f"{ceiling:g}" + (" **missed**" if value > ceiling else "")]
