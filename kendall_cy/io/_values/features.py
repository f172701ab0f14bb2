"""Puts typed columns together as the table of features."""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._inputs.raw_table import RawTable
from ..._inputs.subsets import side_by_side
from ..._inputs.unpack_table import is_sparse, read_table
from ..._types import Array, Labels
from .._headings import promises_subjects
from .._names import shape_of
from .._notes import Advised, Note, Option, ReadError, joined
from .._sheet import Hints, Sheet
from .cells import read_matrix
from .strays import ColumnProblem

ROWS_PER_CATEGORY = 5  # Texts that repeat so often are probably categories.
ROWS_PER_SUBJECT = 3  # Numbered texts that repeat so often are probably subjects.
ROWS_PER_REPEAT, FEWEST_WITH_REPEAT = 20, 5  # How seldom identifiers repeat, and among how many.
# The account's word for each of NumPy's kinds that is not a number.
KINDS = {"b": "yes/no", "M": "date", "m": "duration", "O": "categorical"}


def level_count(column: Any) -> int:
    """The number of a column's unordered categories, or 0 for any other column."""
    is_nominal = isinstance(column, pd.Categorical) and not column.ordered
    return int(column.remove_unused_categories().categories.size) if is_nominal else 0


def holds_identifiers(column: Any) -> bool:
    """Whether it is text in which no value repeats, or only a few, as when a row is there twice."""
    levels, present = level_count(column), int(pd.notna(column).sum())
    may_repeat = max(1, present // ROWS_PER_REPEAT) if levels > FEWEST_WITH_REPEAT else 0
    return bool(levels > 2 and present - levels <= may_repeat)


def too_many_texts(name: str, column: Any, may_be_groups: bool) -> ColumnProblem:
    """Makes the error for a column of many texts, and advises on what they seem to be.

    Numbered texts such as P01, P02 are probably subjects. Those must not become categories, which
    would be features that give the target away.
    """
    levels = level_count(column)
    shape, count = Counter(shape_of(str(level)) for level in column.categories).most_common(1)[0]
    rows_per_level = column.notna().sum() / levels
    are_subjects = promises_subjects(name) or ("0" in shape and 2 * count > levels)
    is_sure = promises_subjects(name) or rows_per_level >= ROWS_PER_SUBJECT
    are_categories = rows_per_level >= ROWS_PER_CATEGORY and not are_subjects
    grouping = (Advised if is_sure else Option)("groups", name)
    if_subjects = Note(" If they name the subjects, pass ", grouping, ".")
    return ColumnProblem(
        f"Column {name!r} holds {levels:,} different texts, such as "
        f"{str(column.categories[0])[:60]!r}.",
        if_subjects if are_subjects and may_be_groups else "",
        " If they are categories, pass ",
        (Advised if are_categories else Option)("categorical", [name]),
        " to say so.",
    )


def with_integers(table: pd.DataFrame) -> pd.DataFrame:
    """Makes integers of the columns of whole numbers, as R would, so that they are not binned.

    The columns' names must be distinct.
    """
    floats = table.select_dtypes("float64")
    values = floats.to_numpy()
    is_whole = ((values == np.floor(values)) & (abs(values) < 2**53) | np.isnan(values)).all(axis=0)
    if not is_whole.any():
        return table
    wholes = {name: pd.array(values[:, i], "Int64") for i, name in enumerate(floats) if is_whole[i]}
    return pd.DataFrame({name: wholes.get(name, column) for name, column in table.items()})


def gather_features(sheet: Sheet, columns: dict[int, Any], hints: Hints) -> Any:
    """Puts the columns together as a DataFrame, or as a RawTable if they are sparse."""
    if not columns:
        checks = joined(", ", map(Option, ("sep", "sheet", "drop", "keep", "id")))
        raise ReadError("No feature column is left.", " Check ", checks, ".")
    names = pd.Index([sheet.names[i] for i in columns])
    in_matrix = {i: column for i, column in columns.items() if isinstance(column, int)}
    separate = {i: column for i, column in columns.items() if i not in in_matrix}
    table = pd.DataFrame(separate, pd.RangeIndex(len(sheet.rows)))
    if in_matrix:
        matrix = read_matrix(sheet, list(in_matrix.values()), hints)
        if is_sparse(matrix):
            return _beside_sparse(matrix, table, sheet, names)
        numbers = pd.DataFrame(matrix, columns=list(in_matrix), copy=False)
        table = pd.concat([table, numbers], axis=1)[list(columns)] if table.shape[1] else numbers
    if hints.binned and not sheet.is_typed:
        table = with_integers(table)
    table.columns = names
    return table


def _beside_sparse(matrix: Any, others: pd.DataFrame, sheet: Sheet, names: Labels) -> RawTable:
    """Makes a RawTable of a sparse matrix and any other columns.

    The others can only be required ones from a sample sheet, which come last.
    """
    if any(isinstance(sheet.columns[place], int) for place in map(int, others.columns)):
        raise ReadError(Option("categorical"), " does not take the features of a sparse matrix.")
    table = read_table(matrix, "X")
    if others.shape[1]:
        table = side_by_side(table, read_table(others, "X"))
    return replace(table, names=names)


def kind_of(dtype: Any) -> str:
    """Gives the account's word for a type of column, such as "numeric" or "date"."""
    return KINDS.get(dtype.kind, "numeric")


def feature_kinds(features: Any) -> Array:
    if isinstance(features, pd.DataFrame):
        return np.array(list(map(kind_of, features.dtypes.tolist())))
    return np.full(features.count, "sparse")


def missing_by_column(features: Any) -> Array:
    """Counts the missing values of each feature."""
    if isinstance(features, pd.DataFrame):
        counts: Array = np.count_nonzero(features.isna().to_numpy(), axis=0)
        return counts
    by_columns = features.column_sets[0].by_columns()
    entries = np.flatnonzero(by_columns.data != by_columns.data)
    columns = np.searchsorted(by_columns.indptr, entries, "right") - 1
    return np.bincount(columns, minlength=features.count)


class FirstMissing(NamedTuple):
    """Where the first missing cell of the features is, and how many there are in all."""

    row: int
    column: int
    count: int  # type: ignore[assignment]


def missing_cell(features: Any) -> FirstMissing | None:
    """Finds the first missing cell, if there is any."""
    counts = missing_by_column(features)
    if not counts.any():
        return None
    if isinstance(features, pd.DataFrame):
        row, column = np.argwhere(features.isna().to_numpy())[0].tolist()
    else:
        column = int(np.argmax(counts > 0))
        row = int(np.argmax(np.isnan(features.column_sets[0].read(slice(column, column + 1))[0])))
    return FirstMissing(row, column, int(counts.sum()))
