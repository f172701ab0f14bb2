"""R's data frames, matrices and columns. Each class of column is read here, or refused."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._notes import ReadError
from .._sheet import Labelled, Sheet, Unreadable, typed_sheet
from .r_stream import CHARACTER, COMPLEX, DOUBLE, INTEGER, LIST, LOGICAL, RAW, Value, floats

NUMBERS = LOGICAL, INTEGER, DOUBLE
VECTORS = *NUMBERS, CHARACTER
# Classes whose numbers rank as they are stored.
PLAIN_CLASSES = {
    *("numeric", "integer", "logical", "character", "double", "matrix", "array", "table", "AsIs"),
    *("ts", "mts", "difftime", "hms", "ITime", "units", "labelled", "Surv", "yearmon", "yearqtr"),
}
# The seconds in the unit of each class of dates. Both count from 1970.
SECONDS = {"Date": 86400, "POSIXct": 1}


class Table(NamedTuple):
    """A data frame or a matrix, as its count of rows, any row names, and its named columns."""

    rows: int
    row_names: list[str]
    columns: list[tuple[str, Any]]


def _labelled(value: Value) -> Any:
    """Reads one of haven's labelled vectors, which may declare some numbers as missing."""
    codes, labels = floats(value.data), value.at("labels")
    codes[np.isin(codes, value.attribute("na_values"))] = np.nan
    if bounds := value.attribute("na_range"):
        codes[(bounds[0] <= codes) & (codes <= bounds[1])] = np.nan
    labelled = floats(labels.data if labels.kind in NUMBERS else []).tolist()
    names = dict(zip(labelled, labels.attribute("names"), strict=False))
    return Labelled(codes, {c: name for c, name in names.items() if c == c}, is_ordered=False)


def vector_of(value: Value) -> Any:
    """Converts an R vector, by its class, to one of the forms of column that a Sheet holds."""
    classes, data = value.attribute("class"), value.data
    if value.kind == CHARACTER:
        return ["" if cell in value.attribute("na_values") else cell for cell in data]
    if "factor" in classes:
        levels = pd.Index(value.attribute("levels"))
        used = levels[levels != ""].unique()  # An NA may be a level.
        codes = np.append(used.get_indexer(levels), -1)[np.ma.filled(data, 0) - 1]
        return pd.Categorical.from_codes(codes, used, ordered="ordered" in classes)
    if "integer64" in classes:
        # bit64 keeps an integer in the bits of a double, and the least one is its NA.
        integers = np.asarray(data, float).view(np.int64)
        return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)
    if units := [SECONDS[name] for name in classes if name in SECONDS]:
        seconds = np.nan_to_num(floats(data) * units[0], nan=np.nan, posinf=np.nan, neginf=np.nan)
        return (seconds * 1e6).astype("datetime64[us]")
    if "labels" in value.attributes or "haven_labelled" in classes:
        return _labelled(value)
    if not set(classes) <= PLAIN_CLASSES:
        return Unreadable(f"R's class {classes[0]!r}")
    return floats(data) if value.kind == DOUBLE else _whole(data, value.kind == LOGICAL)


def _whole(data: Any, is_logical: bool) -> Any:
    """Converts integers or logicals to a NumPy array, or to one of pandas' if any is NA."""
    if not np.ma.is_masked(data):
        return np.asarray(data)
    kind = pd.arrays.BooleanArray if is_logical else pd.arrays.IntegerArray
    return kind(np.ma.getdata(data), np.ma.getmaskarray(data))


def table_of(value: Value) -> Table | None:
    """Converts a data frame or a matrix. Any other object gives None."""
    if value.attribute("nrows"):  # Bioconductor's DataFrame.
        rows, parts = int(value.attribute("nrows")[0]), value.at("listData")
        named = zip(parts.attribute("names"), parts.data or [], strict=False)
        columns = [column for name, part in named for column in _columns(name, part, rows)]
        return Table(rows, value.attribute("rownames"), columns)
    if value.kind == LIST and "row.names" in value.attributes:
        names = value.attribute("row.names")
        # R stores the row names 1 to n as c(NA, -n).
        is_compact = len(names) == 2 and names[0] is np.ma.masked
        rows = abs(int(names[1])) if is_compact else len(names)
        named = zip(value.attribute("names"), value.data, strict=False)
        columns = [column for name, part in named for column in _columns(name, part, rows)]
        # Small numbers are what is left of 1 to n after rows were removed. Others are names.
        are_names = (
            names and not is_compact and (isinstance(names[0], str) or max(names) > 2 * rows)
        )
        return Table(rows, list(map(str, names)) if are_names else [], columns)
    if len(shape := value.attribute("dim")) != 2 or value.kind not in VECTORS:
        return None
    rows, count = map(int, shape)
    row_names, names = [side.data or [] for side in value.attribute("dimnames")] or ([], [])
    cells = vector_of(value)
    names = names or [f"V{i + 1}" for i in range(count)]
    columns = [(names[i], cells[i * rows : (i + 1) * rows]) for i in range(count)]
    return Table(rows, row_names, columns)


def _columns(name: str, value: Value, rows: int) -> Iterator[tuple[str, Any]]:
    """Yields a data frame's column, or its parts if it is itself a matrix or a data frame."""
    inner = table_of(value)
    if inner and inner.rows == rows:
        for part, column in inner.columns:
            yield name if len(inner.columns) == 1 else f"{name}.{part}", column
    elif value.kind in VECTORS and len(value.data) == rows:
        yield name, vector_of(value)
    else:
        usual = {LIST: "list", COMPLEX: "complex", RAW: "raw"}.get(value.kind, "unknown")
        classes = [class_name for class_name in value.attribute("class") if class_name != "AsIs"]
        yield name, Unreadable(f"R's class {(classes or [usual])[0]!r}")


def sheet_of(table: Table, kind: str) -> Sheet:
    """Makes a Sheet of a table. Any row names become a first column without a heading."""
    if not table.rows or not table.columns:
        raise ReadError("The file's table is empty.")
    columns = [("", table.row_names), *table.columns] if table.row_names else table.columns
    names = [name for name, _ in columns]
    return typed_sheet(names, [column for _, column in columns], table.rows, kind)
