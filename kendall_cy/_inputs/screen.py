"""Stage 2, screening: columns that are identifiers, and no features."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._messages import some_of, spelled, warn
from .._runtime.pandas import pd
from .._types import Array
from .raw_table import RawTable
from .unpack_column import stray_text

MANY_LEVELS = 16  # With more levels than this, a factor of two rows to a level is an identifier.

TO_NUMBERS = 'pandas.to_numeric(column, errors="coerce")'


def names_rows(codes: Array, levels: Any) -> bool:
    """Says whether a factor looks like an identifier of rows.

    It must be unordered, and have a level for each of at least five rows, or else more than
    MANY_LEVELS levels with at most two rows to a level on average. Missing rows do not count.
    """
    if levels.ordered or len(levels.categories) < 5:
        return False
    codes = codes[codes >= 0]
    used = np.count_nonzero(np.bincount(codes))
    return bool(used == len(codes) >= 5 or (used > MANY_LEVELS and 2 * used >= len(codes)))


def identifiers_in(table: RawTable) -> list[int]:
    """Returns the positions of the columns that look like identifiers, and warns of them.

    It also warns of numbers that were read as categories because of some text among them.
    """
    identifiers, not_yet_warned_of = [], []
    for position, factor in table.factors.items():
        is_text = not factor.ordered and factor.categories.inferred_type == "string"
        strays = stray_text(factor.categories) if is_text else None
        is_identifier = names_rows(factor.codes, factor)
        if is_identifier:
            identifiers.append(position)
        # An empty list means that every value is a number, and None that the column is real text.
        if strays or (strays is not None and is_identifier):
            cause = f"but for {some_of(map(repr, strays))}" if strays else "stored as text"
            warn(
                f"{table.describe(position)} holds numbers {cause}, so it is "
                f"{'left out' if is_identifier else 'read as unordered categories'}. Convert it, "
                f"as with {spelled(TO_NUMBERS)}."
            )
        elif is_identifier:
            not_yet_warned_of.append(table.describe(position))
    if not_yet_warned_of:
        columns = some_of(not_yet_warned_of)
        warn(f"Left out as identifiers, since few rows share a value: {columns}. Drop them first.")
    return identifiers


def as_constants(table: RawTable, positions: Sequence[int]) -> RawTable:
    """Makes the factors at `positions` constant, so they tell nothing but keep their places."""
    if not positions:
        return table
    constant = pd.Categorical.from_codes(np.zeros(table.rows, np.int8), pd.RangeIndex(1))
    return table.with_factors(dict.fromkeys(positions, constant))
