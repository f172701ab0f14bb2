"""The medians of two classes, in the features' own units."""

import numpy as np

from .._inputs.code_states import as_doubles
from .._inputs.raw_table import ColumnSet, RawTable
from .._runtime.threads import run_tasks
from .._types import Array

COLUMNS = "median", "median_reference", "log2_fold_change"
CHUNK_VALUES = 1 << 18


def _medians(values: Array, rows: Array) -> Array:
    """[column, set] from [column, row], over the rows [set, place]. NumPy's own is much slower."""
    ascending = np.moveaxis(values.T[rows], -1, 0).copy()
    ascending.sort()
    size = rows.shape[1]
    if not np.isnan(ascending[..., -1]).any():
        return np.asarray(ascending[..., [(size - 1) // 2, size // 2]].mean(axis=-1, dtype=float))
    counts = size - np.count_nonzero(np.isnan(ascending), axis=-1, keepdims=True)
    middles = np.take_along_axis(ascending, np.concatenate([counts - 1, counts], -1) // 2, -1)
    return np.asarray(middles.mean(axis=-1, dtype=float))


def _sides(classes: Array, batch: Array) -> list[tuple[Array, Array]]:
    """The rows [batch, place] of each class, for each set of batches with the same sizes."""
    known = np.flatnonzero(~np.isnan(classes))
    cells = 2 * batch[known] + classes[known].astype(int)
    rows, sizes = known[np.argsort(cells)], np.bincount(cells, minlength=2 * batch.max() + 2)
    starts, sizes = (np.cumsum(sizes) - sizes).reshape(-1, 2), sizes.reshape(-1, 2)
    found = []
    for own in np.unique(sizes[sizes.all(axis=1)], axis=0):
        firsts = starts[(sizes == own).all(axis=1)]
        found.append(
            (rows[firsts[:, 1:] + np.arange(own[1])], rows[firsts[:, :1] + np.arange(own[0])])
        )
    return found


def _log_ratios(own: Array, other: Array) -> Array:
    ratios: Array = np.where((own > 0) & (other > 0), np.log2(own / other), np.nan)
    return np.where(np.isfinite(ratios), ratios, np.nan)


def medians(table: RawTable, classes: Array, batch: Array, threads: int) -> Array:
    """[3, feature], for classes of 0 and 1.

    With batches, the fold change is a mean of theirs, weighed as the test weighs them.
    """
    whole, by_batch = _sides(classes, 0 * batch), _sides(classes, batch) if batch.any() else []
    found = np.full((3, table.count), np.nan)

    def fill(task: tuple[ColumnSet, slice]) -> None:
        values, absent = task[0].read(task[1])
        is_plain = values.dtype.kind == "f" and absent is None
        values = values if is_plain else as_doubles(values, absent)
        with np.errstate(all="ignore"):
            own, other = (_medians(values, rows)[:, 0] for rows in whole[0])
            change, total, weight = _log_ratios(own, other), 0.0, 0.0
            for sides in by_batch:
                logs = _log_ratios(*(_medians(values, rows) for rows in sides))
                each = 1 / (1 / sides[0].shape[1] + 1 / sides[1].shape[1])
                total += each * np.nansum(logs, axis=1)
                weight += each * np.count_nonzero(~np.isnan(logs), axis=1)
            found[:, task[0].positions[task[1]]] = (
                own,
                other,
                np.divide(total, weight) + 0 * own if batch.any() else change,
            )

    parts = [part for part in table.column_sets if not part.factors and part.dtype.kind in "biuf"]
    for part in parts:
        part.by_columns()  # Once, and not in each thread.
    tasks = [(part, span) for part in parts for span in part.chunks(table.rows, CHUNK_VALUES)]
    if whole and tasks:
        run_tasks(fill, tasks, threads)
    return found
