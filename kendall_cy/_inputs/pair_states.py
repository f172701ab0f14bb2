"""A vector of pairs that is to be inverted: lazy, or written out as states or as numbers."""

import math
from collections.abc import Iterable

import numpy as np

from .._columns.written import STATES
from .._types import Array
from .raw_table import RawTable


def objects_behind(pairs: int) -> int:
    """Returns the number of objects n that make this many ordered pairs, n(n-1)."""
    if pairs < 2:
        raise ValueError(f"Input too short: it has {pairs} pair(s), and two objects make 2.")
    objects = (1 + math.isqrt(1 + 4 * pairs)) // 2
    if objects * (objects - 1) != pairs:
        raise ValueError(
            f"Invalid size, should be n(n-1): {pairs:,} is not. Pass every ordered pair of one "
            "batch, with missing values for those that are unknown."
        )
    return objects


def read_states(codes: Array, levels: Iterable[object], subject: str) -> Array:
    """Recodes a factor of <, > and = as positions in STATES, with -1 where a pair is missing."""
    if strays := [level for level in levels if level not in STATES]:
        raise ValueError(
            f"Factor does not seem to be a Kendall-transformed variable: {subject} has the level "
            f"{strays[0]!r}. Its levels must be <, > and =."
        )
    # The last entry serves the code -1, so a missing pair stays missing.
    states: Array = np.array([*(STATES.index(str(level)) for level in levels), -1], np.int8)[codes]
    return states


def read_numbers(table: RawTable) -> Array:
    """Returns a numeric table as floats [column, row], with NaN where missing."""
    numbers = np.empty((table.count, table.rows))
    for part in table.column_sets:
        if part.factors or part.dtype.kind in "mM":
            raise TypeError(f"Invalid input: {table.describe(part.positions[0])} must be numeric.")
        values, absent = part.read(slice(None))
        numbers[part.positions] = values if absent is None else np.where(absent, np.nan, values)
    return numbers
