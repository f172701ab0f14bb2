"""Formats whose columns have types: Parquet, SPSS, Stata and SAS."""

import io
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._runtime.extras import require
from .._expansion import check_contents
from .._sheet import Hints, Labelled, Sheet, Unreadable, cell_text, tidy, typed_sheet
from .foreign import attempt


def read_parquet(data: bytes, hints: Hints) -> Sheet:
    shape = attempt("Parquet", require("pyarrow.parquet", "files").read_metadata, io.BytesIO(data))
    check_contents(8 * shape.num_rows * shape.num_columns, len(data), "The Parquet file", hints)
    frame = attempt("Parquet", pd.read_parquet, io.BytesIO(data), dtype_backend="numpy_nullable")
    return from_frame(frame, "Parquet")


def _read_labelled(kind: str, reader: str, data: bytes, hints: Hints) -> Sheet:
    """Reads a file by the pyreadstat function `reader`, with its value and variable labels."""
    read = getattr(require("pyreadstat", "files"), reader)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table")
        file.write_bytes(data)
        shape = attempt(kind, read, str(file), encoding=hints.encoding, metadataonly=True)[1]
        size = 8 * (shape.number_rows or 0) * shape.number_columns
        check_contents(size, len(data), f"The {kind} file", hints)
        frame, metadata = attempt(kind, read, str(file), encoding=hints.encoding)
    sheet = from_frame(frame, kind)
    for place, name in enumerate(frame.columns):
        labels = metadata.variable_value_labels.get(name)
        if labels and frame[name].dtype.kind in "if":
            codes = {float(c): text for c, text in labels.items() if isinstance(c, int | float)}
            is_ordered = metadata.variable_measure.get(name) == "ordinal"
            sheet.columns[place] = Labelled(frame[name].to_numpy(float), codes, is_ordered)
        elif labels and len(set(labels.values())) == len(labels):
            sheet.columns[place] = [labels.get(cell, cell) for cell in sheet.texts(place)]
    sheet.titles = {tidy(n): title or "" for n, title in metadata.column_names_to_labels.items()}
    sheet.is_typed = False  # These formats keep whole numbers as floats.
    return sheet


def read_spss(data: bytes, hints: Hints) -> Sheet:
    return _read_labelled("SPSS", "read_sav", data, hints)


def read_stata(data: bytes, hints: Hints) -> Sheet:
    return _read_labelled("Stata", "read_dta", data, hints)


def read_sas(data: bytes, hints: Hints) -> Sheet:
    reader = "read_xport" if data.startswith(b"HEADER") else "read_sas7bdat"
    return _read_labelled("SAS", reader, data, hints)


def _sheet_column(column: "pd.Series[Any]") -> Any:
    """Converts a column of a DataFrame to one of the forms that a Sheet holds."""
    is_object = pd.api.types.is_object_dtype(column)
    holds_lists = is_object and any(isinstance(cell, list | dict | np.ndarray) for cell in column)
    if holds_lists or column.dtype.kind == "c":
        return Unreadable("lists or complex numbers")
    if is_object or isinstance(column.dtype, pd.StringDtype):
        return [cell_text(cell) for cell in column.astype(object).where(column.notna(), None)]
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def from_frame(frame: pd.DataFrame, kind: str) -> Sheet:
    """Makes a Sheet of a DataFrame. An index that is named, or not integers, becomes columns."""
    if frame.empty:
        raise ValueError("The file's table is empty.")
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(allow_duplicates=True, names=names)
    columns = [_sheet_column(column) for _, column in frame.items()]
    return typed_sheet(frame.columns, columns, len(frame), kind)
