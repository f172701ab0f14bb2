"""Normalising as panels of format 1 had it. They stored a method, and nothing that training fixed.

So each new table is normalised by its own numbers, as it was when they were written. That is right
only for a whole table like the training one, which is why they should be fitted again.
"""

import numpy as np
import pandas as pd

from .._inputs.raw_table import RawTable
from .._inputs.unpack_table import is_sparse
from .._messages import spelled, warn
from .._study.normalizing import Counts, divided, numeric_positions, read_counts, with_counts

# The median ratio uses only the features without a zero, if they are this many or half of all.
ENOUGH_COMPLETE = 20


def warn_of_missing_recipe() -> None:
    warn(
        "This panel is from a release that did not store how it normalises. It divides by whatever "
        f"numbers {spelled('X')} holds, so its scores are right only for a whole table with the "
        "training columns and no others. Fit it again."
    )


def normalized(table: RawTable, method: str) -> RawTable:
    """Normalises a table's counts by its own numbers, by "total", "median_ratio" or "clr"."""
    positions = numeric_positions(table)
    if not len(positions):
        raise TypeError(f"{spelled('X')} must be a table with columns of counts.")
    values = read_counts(table, positions)
    if method == "clr":
        values = values.toarray() if is_sparse(values) else values
        # If there are zeros, every count gains half the smallest positive one.
        logs = np.log(values + (values[values > 0].min() / 2 if (values == 0).any() else 0))
        return with_counts(table, positions, logs - np.nanmean(logs, axis=1, keepdims=True))
    counts = Counts(values)
    rows, columns, positive = counts.positive
    sizes = counts.by_row(counts.positive, positive)
    if method == "median_ratio":
        logs = np.log(positive)
        ratios = pd.Series(logs - counts.by_column(counts.positive, logs)[columns] / table.rows)
        is_complete = counts.by_column(counts.positive) == table.rows
        if is_complete.sum() >= min(ENOUGH_COMPLETE, len(positions) / 2):
            ratios = ratios.where(is_complete[columns])
        sizes = np.exp(ratios.groupby(rows).median().reindex(range(table.rows)).to_numpy())
    return with_counts(table, positions, divided(values, np.where(sizes > 0, sizes, np.nan)))
