"""Tables as scikit-learn passes and expects them. No value is converted on the way in."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_array

from .._inputs.unpack_column import is_instance
from .._inputs.unpack_table import is_annotated, is_sparse, read_table
from .._types import Array, Table


def is_frame(X: Table) -> bool:
    return (
        isinstance(X, pd.DataFrame)
        or is_instance(X, "polars", "DataFrame")
        or is_instance(X, "pyarrow", "Table", "RecordBatch")
    )


def checked(X: Table, least_rows: int, estimator: Any) -> Table:
    """A frame, an AnnData, or an array or sparse matrix that scikit-learn accepts."""
    if is_frame(X) or is_annotated(X):
        return X
    if (
        isinstance(X, np.ndarray)
        and X.dtype == object
        and any(type(cell) is str for cell in X.flat)
    ):
        with contextlib.suppress(TypeError, ValueError):  # scikit-learn reads "1.5" as a number.
            X = X.astype(float)
    elif isinstance(X, Sequence) and not isinstance(X, str | bytes):
        X = np.array(X, object)
    elif not (is_sparse(X) or hasattr(X, "__array__")) or hasattr(X, "columns"):
        read_table(X, "X")  # It knows why some things cannot be read.
        raise TypeError(
            f"X is a {type(X).__name__}. Pass an array or a data frame, before kTransform."
        )
    options = {"accept_sparse": ["csc", "csr"], "ensure_all_finite": False, "dtype": None}
    array = check_array(X, ensure_min_samples=least_rows, estimator=estimator, **options)
    return X if isinstance(X, np.ma.MaskedArray) else array


def outline(X: Table) -> Table:
    """Something with X's column names and count, where scikit-learn finds them."""
    return pd.DataFrame(columns=X.var_names, index=[0], dtype=float) if is_annotated(X) else X


def take_columns(X: Table, positions: Array, output: str) -> Table:
    """Columns are taken before any conversion, so the others have no say in their type."""
    if is_annotated(X):
        X = X.X
    if isinstance(X, pd.DataFrame):
        frame = X.iloc[:, positions]
    elif is_instance(X, "polars", "DataFrame"):
        part = X.select([X.columns[i] for i in positions])
        if output == "polars":
            return part
        frame = pd.DataFrame({column.name: column.to_numpy() for column in part}, range(len(X)))
    elif is_frame(X):
        frame = X.select(positions.tolist()).to_pandas()
    elif isinstance(X, np.ma.MaskedArray):
        return np.ma.filled(X[:, positions].astype(float), np.nan)
    elif X.dtype == object:
        frame = pd.DataFrame(X[:, positions]).infer_objects()
    else:
        return X[:, positions]
    if output != "default":
        return frame
    if len(positions) and all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return check_array(frame, accept_sparse="csr", ensure_all_finite=False, dtype=None)
    return frame.to_numpy()
