"""Refuses, before it starts, work that cannot fit in memory or would take hours."""

import os

from .machine import usable_memory

DEFAULT_HOURS = 1.0
TRIFLE = 1000  # Bytes, for which the limit is not worth looking up.


class LimitError(ValueError, MemoryError):
    """A result would not fit in memory, or the work would take hours."""

    __module__ = "kendall_cy"


def _setting(name: str, default: float) -> float:
    text = os.environ.get(name)
    if not text:
        return default
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise ValueError(f"{name} must be a positive number, not {text!r}.")


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e8 else f"{size / 1e6:.3g} MB"


def memory_limit() -> float:
    return _setting("KENDALL_CY_MAX_GB", usable_memory() / 1e9) * 1e9


def threads_that_fit(threads: int, held: float, each: float) -> int:
    """How many can each have this many bytes beside those held; at least one."""
    return 1 if threads == 1 else int(max(1, min(threads, (memory_limit() - held) / max(1, each))))


def check_size(size: float, what: str, alternative: str) -> None:
    if size > TRIFLE and size > (limit := memory_limit()):
        raise LimitError(
            f"{what} would need {_gigabytes(size)}, and the limit is {_gigabytes(limit)}. "
            f"{alternative} The environment variable KENDALL_CY_MAX_GB sets the limit."
        )


def time_limit() -> float:
    return _setting("KENDALL_CY_MAX_HOURS", DEFAULT_HOURS) * 3600


def check_time(seconds: float, what: str, alternative: str) -> None:
    if seconds > (limit := time_limit()):
        raise LimitError(
            f"{what} would take about {seconds / 3600:,.1f} hours, and the limit is "
            f"{limit / 3600:g}. {alternative} The environment variable KENDALL_CY_MAX_HOURS sets "
            "the limit."
        )
