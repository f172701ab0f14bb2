"""Checks of the arguments that are not data."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from .._messages import spelled, warn
from .._runtime.machine import default_threads, usable_cores
from .._types import Column, Seed


def whole_number(value: Any, complaint: str, least: int) -> int:
    """Returns `value` as an int of at least `least`. An error opens with `complaint`.

    3.0 is taken as 3, since numbers that come from R are often doubles.
    """
    if type(value) is not int and not _is_number(value):
        raise TypeError(f"{complaint}: got {value!r}, not a number.")
    if not least <= value < math.inf or value != int(value):
        raise ValueError(f"{complaint}: got {value}. Pass a whole number from {least} up.")
    return int(value)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def read_threads(threads: object) -> int:
    """Returns the number of threads to use. 0 asks for the default, and the cores are the limit."""
    asked = whole_number(threads, "Invalid threads argument", 0)
    if asked == 0:
        return default_threads()
    cores = 1 if asked == 1 else usable_cores()
    if asked > cores:
        warn(f"Thread count capped to {cores}")
    return min(asked, cores)


def read_count(k: object, columns: int) -> int:
    """Returns the number of columns that `k` asks for, which may be more than there are."""
    if isinstance(k, str) and k.lower() == "all":
        return columns
    return whole_number(k, "Parameter k must be positive", 1)


def read_k(k: object, columns: int, included: int = 0) -> int:
    """Returns the size of a selection, which must lie between `included` and `columns`."""
    count = read_count(k, columns)
    if count > columns:
        raise ValueError(
            f"Parameter k must be at most the number of attributes: k is {count} and X has "
            f"{columns} column(s). Pass a smaller k."
        )
    if count < included:
        raise ValueError(
            f"{spelled('include')} names {included} features, which count towards {spelled('k')}, "
            f"and that is {count}. Raise it."
        )
    return count


def read_method(value: object, methods: Collection[str]) -> str:
    """Returns the one of `methods` that `value` names, in upper or lower case."""
    by_folded = {method.casefold(): method for method in methods}
    method_name = by_folded.get(value.casefold(), value) if isinstance(value, str) else value
    return read_choice(method_name, "method", methods)


def read_choice(value: object, name: str, choices: Collection[str]) -> str:
    """Returns `value` if it is one of `choices`. The error calls the argument `name`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def read_flag(value: object, name: str) -> bool:
    """Accepts True, False, 1 and 0. Other values are refused, since "no" would count as true."""
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def read_optional_flag(value: object, name: str) -> bool | None:
    return None if value is None else read_flag(value, name)


def read_rng(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be None, a seed from 0 up, or a numpy.random.Generator, not {rng!r}."
        ) from None


def read_either_target(y: Column, Y: Column) -> Column:
    """Returns the target, which may be spelt y, as in scikit-learn, or Y, as in praznik."""
    if (y is None) == (Y is None):
        raise TypeError("Pass the target once, as y or as Y.")
    return Y if y is None else y
