"""Formats whose columns have types: Parquet, R, SPSS, Stata and SAS."""

import io
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._runtime.extras import require
from .expansion import check_expansion
from .foreign import attempt, pick_table
from .sheet import Hints, Sheet, cell_text, tidy


def read_parquet(data: bytes, hints: Hints) -> Sheet:
    shape = attempt("Parquet", require("pyarrow.parquet", "files").read_metadata, io.BytesIO(data))
    check_expansion(8 * shape.num_rows * shape.num_columns - len(data), "The Parquet file", hints)
    frame = attempt("Parquet", pd.read_parquet, io.BytesIO(data), dtype_backend="numpy_nullable")
    return from_frame(frame, "Parquet")


def _with_value_labels(frame: pd.DataFrame, labels: dict[str, dict[Any, str]]) -> pd.DataFrame:
    """A column whose every value has a label holds categories."""
    for name, words in labels.items():
        if (
            name in frame
            and frame[name].dropna().isin(list(words)).all()
            and len(set(words.values())) == len(words)
        ):
            frame[name] = frame[name].map(words).astype("category")
    return frame


def _read_labelled(kind: str, reader: str, data: bytes, hints: Hints) -> Sheet:
    read = getattr(require("pyreadstat", "files"), reader)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table")
        file.write_bytes(data)
        frame, about = attempt(kind, read, str(file), encoding=hints.encoding)
    levels = about.variable_measure
    labels = {
        n: words for n, words in about.variable_value_labels.items() if levels.get(n) != "ordinal"
    }
    sheet = from_frame(_with_value_labels(frame, labels), kind)
    sheet.is_typed = False  # These formats keep whole numbers as floats.
    return sheet


def read_spss(data: bytes, hints: Hints) -> Sheet:
    return _read_labelled("SPSS", "read_sav", data, hints)


def read_stata(data: bytes, hints: Hints) -> Sheet:
    return _read_labelled("Stata", "read_dta", data, hints)


def read_sas(data: bytes, hints: Hints) -> Sheet:
    return _read_labelled(
        "SAS", "read_xport" if data.startswith(b"HEADER") else "read_sas7bdat", data, hints
    )


def _moments(seconds: Any) -> Any:
    return pd.to_datetime(np.asarray(np.ma.filled(seconds, np.nan)), unit="s").array


def read_r(data: bytes, hints: Hints) -> Sheet:
    rdata = require("rdata", "files")
    extension = ".rda" if data.startswith(b"RD") else ".rds"
    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: _moments(days * 86400.0),
        "POSIXct": lambda seconds, _: _moments(seconds * 1.0),
    }
    parsed = attempt("R data", rdata.parser.parse_data, data, extension=extension)
    value = attempt("R data", rdata.conversion.convert, parsed, constructors)
    objects = value if extension == ".rda" else {"the object": value}
    frames = {str(name): _r_frame(item) for name, item in objects.items()}
    name, frame = pick_table({n: f for n, f in frames.items() if f is not None}, "table", hints)
    return from_frame(frame, f"R data ({name})")


def _r_frame(value: Any) -> pd.DataFrame | None:
    """A data frame, a matrix, or a list of those and of vectors that all have the same rows."""
    if isinstance(value, pd.DataFrame):
        return value
    if getattr(value, "ndim", 0) == 2:
        matrix = value.to_pandas() if hasattr(value, "to_pandas") else pd.DataFrame(value)
        is_unnamed = isinstance(matrix.columns, pd.RangeIndex)
        return matrix.rename(columns=lambda i: f"V{i + 1}") if is_unnamed else matrix
    if isinstance(value, dict) and value:
        parts = [
            pd.DataFrame({name: part}) if getattr(part, "ndim", 0) == 1 else _r_frame(part)
            for name, part in value.items()
        ]
        whole = [part.reset_index(drop=True) for part in parts if part is not None]
        if len(whole) == len(parts) and len({len(part) for part in whole}) == 1:
            return pd.concat(whole, axis=1)
    return None


def from_frame(frame: pd.DataFrame, kind: str) -> Sheet:
    if frame.empty:
        raise ValueError("The file's table is empty.")
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(allow_duplicates=True, names=names)
    columns: list[Any] = []
    for _, column in frame.items():
        if pd.api.types.is_object_dtype(column) or isinstance(column.dtype, pd.StringDtype):
            columns.append(
                [cell_text(cell) for cell in column.astype(object).where(column.notna(), None)]
            )
        else:
            columns.append(
                column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
            )
    rows = range(1, len(frame) + 1)
    return Sheet(list(map(tidy, frame.columns)), columns, rows, [kind], is_typed=True)
