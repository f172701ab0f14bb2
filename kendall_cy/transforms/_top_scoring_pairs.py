"""praznik's tspTransform, which compares columns with each other where kTransform compares rows."""

from typing import Any

import numpy as np

from .._inputs.arguments import read_flag, read_rng, whole_number
from .._inputs.raw_table import CHUNK_VALUES, RawTable
from .._inputs.unpack_table import read_table
from .._runtime.limits import check_size
from .._runtime.pandas import pd
from .._runtime.threads import spans
from .._types import Array, Seed, Table
from ._r_names import r_names

NAME_BYTES = 150  # What a column costs besides its values.


def tspTransform(
    x: Table,
    sep: str | None = "__",
    sample: int | None = None,
    check_names: bool = False,
    *,
    rng: Seed = None,
) -> Any:
    """The top-scoring-pairs transformation: a column x_i >= x_j for each i < j.

    Parameters
    ----------
    x : table of shape (n, m)
        Integers and floats.
    sep : str or None
        Goes between the two names. With None, a column is named ``T`` and its place from 1.
    sample : int, optional
        Keeps this many of the columns, at random.
    check_names : bool
        Whether to make the names valid in R and unique, as ``make.names`` does.
    rng : int or numpy.random.Generator, optional
        Seeds the sample.

    Returns
    -------
    DataFrame or ndarray of shape (n, m(m-1)/2)
        In the order (0, 1), (0, 2), (1, 2), (0, 3), ... A value is missing where either of its
        two is: a DataFrame then has nullable columns, and an array is masked.

    See Also
    --------
    kTransform : Compares samples, where this compares features.

    References
    ----------
    Geman et al. (2004), Statistical Applications in Genetics and Molecular Biology 3, 19.

    Examples
    --------
    >>> kc.tspTransform({"a": [1, 5], "b": [2, 2]})
        a__b
    0  False
    1   True
    """
    table = read_table(x, "x")
    if sep is not None and not isinstance(sep, str):
        raise TypeError(f"sep must be text or None, not {sep!r}.")
    makes_names = read_flag(check_names, "check_names")
    results, unknown, places = compare_columns(table, sample, rng)
    first, second = _columns_at(places)
    if table.names is None:
        return results.T if unknown is None else np.ma.MaskedArray(results, unknown).T

    if sep is None:
        names = [f"T{place + 1}" for place in places.tolist()]
    else:
        texts = [str(name) for name in table.names]
        names = [texts[i] + sep + texts[j] for i, j in zip(first, second, strict=True)]
    if unknown is None:
        frame = pd.DataFrame(results.T, index=table.index, copy=False)
    else:
        columns = map(pd.arrays.BooleanArray, results, unknown)
        frame = pd.DataFrame(dict(enumerate(columns)), index=table.index, copy=False)
    frame.columns = pd.Index(r_names(names) if makes_names else names)
    return frame


def _columns_at(places: Array) -> tuple[Array, Array]:
    second = ((1 + np.sqrt(1 + 8 * places)) // 2).astype(np.int64)
    return places - second * (second - 1) // 2, second


def compare_columns(
    table: RawTable, sample: int | None, rng: Seed
) -> tuple[Array, Array | None, Array]:
    """The results [pair, row]; which of them are unknown, if any is; and each pair's place."""
    values, absent = _read_comparable(table)
    places = _choose_places(table, sample, rng)
    first, second = _columns_at(places)

    results = np.empty((len(places), table.rows), bool)
    for span in spans(len(places), CHUNK_VALUES // max(1, table.rows)):
        np.greater_equal(values[first[span]], values[second[span]], out=results[span])
    unknown = absent[first] | absent[second] if absent.any() else None
    return results, unknown, places


def _read_comparable(table: RawTable) -> tuple[Array, Array]:
    """The values [column, row] in one type, and which are missing."""
    if table.count < 2:
        raise ValueError(f"Data frame with less than two columns: x has {table.count}.")
    others = [positions for positions, _ in table.lazy]
    others += [g.positions for g in table.column_sets if g.factors or g.dtype.kind not in "iuf"]
    if others:
        raise TypeError(
            f"Incomparable types: {table.describe(min(p[0] for p in others))} is neither integer "
            "nor float. Convert it or drop it."
        )
    parts = [(group.positions, *group.read(slice(None))) for group in table.column_sets]
    common: Any = np.result_type(*(group.dtype for group in table.column_sets))
    if common.kind == "f" and any(
        part.dtype.kind != "f" and (abs(part.astype(float)) >= 2**53).any() for _, part, _ in parts
    ):
        common = object  # Python compares a large integer with a float exactly.
    values = np.empty((table.count, table.rows), common)
    absent = np.empty((table.count, table.rows), bool)
    for positions, part, mask in parts:
        values[positions] = part
        absent[positions] = np.isnan(part) if mask is None else np.isnan(part) | mask
    values[absent] = 0
    return values, absent


def _choose_places(table: RawTable, sample: int | None, rng: Seed) -> Array:
    total = table.count * (table.count - 1) // 2
    asked = 0 if sample is None else whole_number(sample, "Invalid sample argument", 0)
    count = asked or total  # As in praznik, 0 means all.
    if count > total:
        raise ValueError(f"Invalid sample argument: x has only {total:,} pair(s) of columns.")
    check_size(
        count * (2 * table.rows + NAME_BYTES),
        f"{count:,} columns of {table.rows:,} rows",
        "Pass `sample` to keep fewer.",
    )
    if count == total:
        return np.arange(total)
    return np.sort(read_rng(rng).choice(total, count, replace=False))
