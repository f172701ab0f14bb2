"""The columns of a file that could play a part, as `inspect` lists them."""

from typing import Any

import pandas as pd

from .._messages import printable, some_of
from ..io._dataset import Dataset
from ..io._sheet import Hints, Sheet, cell_text
from ..io._values.cells import read_column
from ..io._values.features import kind_of
from ..io._values.strays import ColumnProblem

MOST_LISTED = 60  # Of a wider table's numeric columns, only those at its ends are listed.
AT_EACH_END = 5
MOST_VALUES = 6  # The distinct values that are shown of one column.
LONGEST_VALUE = 30  # The characters that are shown of one value.


def _summarize_values(column: "pd.Series[Any]", kind: str) -> str:
    """Words a column's range or, if it has few values or no order, the commonest ones."""
    counts = column.value_counts()
    counts = counts[counts > 0]
    if kind in ("numeric", "date", "duration") and len(counts) > MOST_VALUES:
        ends = [f"{v:.4g}" if kind == "numeric" else str(v) for v in (column.min(), column.max())]
        return f"{len(counts):,} values, from {ends[0]} to {ends[1]}"
    texts = [cell_text(value)[:LONGEST_VALUE] for value in counts.index]
    if len(counts) > 2 and counts.max() == 1:
        return f"all different: {some_of(texts, 3)}"
    return some_of((f"{t} ({n:,})" for t, n in zip(texts, counts, strict=True)), MOST_VALUES)


def _list_row(sheet: Sheet, place: int, source: str, hints: Hints) -> list[Any]:
    """Returns a column's name, source, type, number of missing cells and summary of values."""
    try:
        column = pd.Series(read_column(sheet, place, hints))
    except ColumnProblem as problem:
        column = pd.Series([text.strip() or None for text in sheet.texts(place)])
        kind = "unusable"
        values = str(problem._note.parts[0]).rstrip(".")
    else:
        kind = kind_of(column.dtype)
        values = _summarize_values(column, kind)
    name = sheet.names[place] or f"column {place + 1}"
    return [name, source, kind, int(column.isna().sum()), printable(values)]


def list_columns(data: Dataset, hints: Hints) -> tuple[pd.DataFrame, int]:
    """Returns the table that `inspect` prints, and the number of numeric columns left out of it."""
    *sheets, table = data._sheets
    features = data._features
    is_dense = isinstance(features, pd.DataFrame)
    numeric = set(features.select_dtypes("number").columns if is_dense else features.names)
    places = [i for i, name in enumerate(table.names) if name in numeric]
    unlisted = set(places[AT_EACH_END:-AT_EACH_END] if len(places) > MOST_LISTED else [])
    rows = [
        _list_row(sheet, i, "sheet", hints) for sheet in sheets for i in range(len(sheet.names))
    ]
    rows += [
        _list_row(table, i, "table", hints) for i in range(len(table.names)) if i not in unlisted
    ]
    return pd.DataFrame(rows, columns=["column", "in", "type", "missing", "values"]), len(unlisted)
