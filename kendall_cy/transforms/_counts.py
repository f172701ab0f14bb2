"""Preparing a table of counts. Ranks are immune to a feature's units, and not to a sample's."""

import numbers
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from .._inputs.arguments import read_choice
from .._inputs.frames import as_frame, as_numbers, sparse_frame
from .._inputs.pipeline import ORIGINAL_VALUES, read_features
from .._inputs.raw_table import RawTable
from .._inputs.unpack_table import is_sparse
from .._messages import spelled
from .._runtime.limits import check_size
from .._runtime.pandas import pd
from .._types import Array, Table

METHODS = ("total", "median_ratio", "clr")
ENOUGH_COMPLETE = 20  # Features without a zero. With fewer, the zeros are passed over instead.


def normalize(X: Table, method: Literal["total", "median_ratio", "clr"] = "total") -> Any:
    """Put samples that were read to different depths on one scale.

    Where a third of the counts or more are zeros, no division is enough, since a deeper sample
    also has fewer zeros. Then pass the original totals to the test as a covariate, too.

    Parameters
    ----------
    X : table of shape (n, m)
        Counts or intensities, with a row for each sample. Gaps and categories stay as they are.
    method : {"total", "median_ratio", "clr"}
        "total" gives each value as a share of its sample's total. "median_ratio" divides by the
        sample's median ratio to the features' geometric means, which a few large changes cannot
        sway. "clr" gives logarithms less their mean in the sample; if there are zeros, half the
        least positive value is first added to all.

    Returns
    -------
    An array for an array, a sparse matrix for a sparse one, and else a DataFrame. "clr" is dense.

    See Also
    --------
    prevalent : Leaves out the features that few samples have.

    References
    ----------
    Anders and Huber (2010), Genome Biology 11, R106. Aitchison (1982), Journal of the Royal
    Statistical Society B 44, 139.

    Examples
    --------
    >>> kc.normalize([[1, 3], [20, 60]]).to_numpy()
    array([[0.25, 0.75],
           [0.25, 0.75]])
    """
    table, chosen = read_features(X), read_choice(method, "method", METHODS)
    values, positions = _numbers(table)
    stored = values.data if is_sparse(values) else values
    if (stored < 0).any() or np.isinf(stored).any():
        is_bad = (values < 0) + (values == np.inf)
        raise ValueError(
            f"{table.describe(positions[is_bad.nonzero()[1][0]])} has negative or infinite values, "
            "which counts cannot be. Leave that column out, or do not normalise logarithms."
        )
    if not (seen := np.asarray((values > 0).sum(axis=1)).ravel()).all():
        row = int(seen.argmin())
        raise ValueError(
            f"Row {row if table.index is None else table.index[row]!r} of {spelled('X')} has no "
            "counts. Leave it out."
        )
    if chosen == "clr":
        check_size(
            24 * table.rows * table.count, "The log-ratios, which are dense,", 'Use "total".'
        )
        values = values.toarray() if is_sparse(values) else values
        values = np.log(values + (values[values > 0].min() / 2 if (values == 0).any() else 0))
        values -= np.nanmean(values, axis=1, keepdims=True)
    elif is_sparse(values):
        values.data /= np.repeat(_depths(values, chosen), np.diff(values.indptr))
    else:
        values /= _depths(values, chosen)[:, None]
    if isinstance(X, np.ndarray) or is_sparse(X):
        return values
    if is_sparse(values):
        return sparse_frame(values, table)
    frame = pd.DataFrame(values, columns=positions)
    if len(positions) < table.count:
        others = as_frame(replace(table, names=None, index=None)).drop(columns=positions)
        frame = pd.concat([frame, others], axis=1).sort_index(axis=1)
    frame.index = frame.index if table.index is None else table.index
    return frame if table.names is None else frame.set_axis(table.names, axis=1)


def _numbers(table: RawTable) -> tuple[Any, Array]:
    """A copy [row, column] of the columns of numbers, and their positions."""
    parts = [part for part in table.column_sets if not part.factors and part.dtype.kind in "iuf"]
    if table.lazy or not parts or table.is_vector:
        raise TypeError(
            ORIGINAL_VALUES if table.lazy else "X must be a table with columns of counts."
        )
    if parts[0].is_sparse:
        matrix = parts[0].source.T.tocsr().astype(float)
        matrix.sum_duplicates()
        return matrix, parts[0].positions
    positions = np.concatenate([part.positions for part in parts])
    values = np.concatenate([as_numbers(*part.read(slice(None))) for part in parts], dtype=float)
    return values[np.argsort(positions)].T, np.sort(positions)


def _depths(values: Any, method: str) -> Array:
    rows, columns = (values > 0).nonzero()
    positive = np.asarray(values[rows, columns]).ravel()
    if method == "total":
        return np.bincount(rows, positive)
    logs, count = np.log(positive), values.shape[0]
    is_complete = np.bincount(columns, minlength=values.shape[1]) == count
    ratios = pd.Series(logs - np.bincount(columns, logs)[columns] / count)
    if is_complete.sum() >= min(ENOUGH_COMPLETE, values.shape[1] / 2):
        ratios = ratios.where(is_complete[columns])
    return np.asarray(np.exp(ratios.groupby(rows).median()))


def prevalent(X: Table, share: float = 0.1) -> Any:
    """The features that are neither zero nor missing in at least this share of the samples.

    Rarer ones can hardly be found, and they raise the others' q. Filter after :func:`normalize`,
    so that they count towards the totals; but before it for "clr", which leaves no zeros.

    See Also
    --------
    normalize : Evens out the samples' depths.

    Examples
    --------
    >>> kc.prevalent({"common": [1, 0, 2, 3], "rare": [0, 0, 5, 0]}, 0.5).columns.tolist()
    ['common']
    """
    if not isinstance(share, numbers.Real) or not 0 <= float(share) <= 1:
        raise ValueError(f"The least prevalence must be a share from 0 to 1, not {share!r}.")
    table = read_features(X)
    values, positions = _numbers(table)
    is_kept = np.ones(table.count, bool)
    seen = np.asarray(((values > 0) + (values < 0)).sum(axis=0)).ravel()
    is_kept[positions] = seen >= share * table.rows - 1e-9
    if not is_kept.any():
        raise ValueError(f"No feature is present in {share:.0%} of the samples. Ask for less.")
    if is_sparse(X) or isinstance(X, np.ndarray):
        return (X.tocsr() if is_sparse(X) else X)[:, is_kept]
    return (X if isinstance(X, pd.DataFrame) else as_frame(table)).iloc[:, is_kept]
