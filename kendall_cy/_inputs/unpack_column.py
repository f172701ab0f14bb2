"""Stage 1, for one column: it becomes a NumPy array (masked where it must be) or a Categorical."""

from __future__ import annotations

import math
import numbers
import sys
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from .._messages import some_of
from .._runtime.pandas import pd
from .._types import Array

Vector: TypeAlias = "Array | pd.Categorical | pd.arrays.SparseArray"
NUMERIC_KINDS = "biufmM"  # NumPy's kinds for booleans, integers, floats, durations and dates.


class UnreadableColumn(TypeError):
    """A column holds values that cannot be used.

    The message says only what the column holds. The caller knows its name, and adds that.
    """


def is_instance(value: object, module: str, *classes: str) -> bool:
    """Says whether `value` belongs to one of a module's classes, which are given by name.

    Nothing is imported: there can be no instance of a library that has not been imported.
    """
    library = sys.modules.get(module)
    return isinstance(value, tuple(getattr(library, name, ()) for name in classes))


def is_library_vector(value: object) -> bool:
    """Says whether `value` is a single column of pandas, Polars or Arrow."""
    return (
        isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray)
        or is_instance(value, "polars", "Series")
        or is_instance(value, "pyarrow", "Array", "ChunkedArray")
    )


def stray_text(cells: Array | pd.Index[Any]) -> list[Any] | None:
    """Returns the few distinct cells that are not numbers, if all the rest are, or else None.

    "Few" is one, or up to a fifth of the distinct cells. The list is empty if all are numbers.
    """
    distinct = pd.Series(pd.unique(np.asarray(cells, object)))
    strays = distinct[pd.to_numeric(distinct.astype(str).str.strip(), errors="coerce").isna()]
    most_strays = max(1, len(distinct) / 5)
    return strays.tolist() if len(strays) <= most_strays < len(distinct) - 1 else None


def _masked(values: Array, absent: Array) -> Array:
    return np.ma.MaskedArray(values, absent) if absent.any() else values


def read_vector(value: Any) -> Vector:
    """Converts a column of NumPy, pandas, Polars or Arrow, or raises UnreadableColumn."""
    if isinstance(value, pd.Series | pd.Index):
        value = value.to_numpy() if isinstance(value.dtype, np.dtype) else value.array
    if isinstance(value, pd.Categorical):
        return value
    if isinstance(value, np.ndarray):
        if value.dtype.kind in NUMERIC_KINDS:
            return value
        if value.dtype.kind not in "OUST":
            raise UnreadableColumn(f"{value.dtype} values")
        objects = np.asarray(value).astype(object)
        objects[np.ma.getmaskarray(value)] = None
        return _from_objects(objects)
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return _from_pandas(value)
    return _from_polars(value) if is_instance(value, "polars", "Series") else _from_arrow(value)


def _from_pandas(array: Any) -> Vector:
    """Converts one of pandas' extension arrays."""
    dtype = array.dtype
    if isinstance(dtype, pd.SparseDtype) and array.sp_values.dtype.kind in "biuf":
        return array  # type: ignore[no-any-return]
    if isinstance(dtype, pd.ArrowDtype):
        return _from_arrow(array.__arrow_array__())
    if isinstance(dtype, pd.DatetimeTZDtype):
        return np.asarray(array.tz_convert(None))
    if isinstance(dtype, pd.PeriodDtype):
        return _masked(array.asi8, array.isna())
    if isinstance(dtype, pd.IntervalDtype):
        return pd.Categorical(array, ordered=True)
    if isinstance(array, pd.arrays.IntegerArray | pd.arrays.FloatingArray | pd.arrays.BooleanArray):
        stand_in = dtype.numpy_dtype.type(0)
        return _masked(array.to_numpy(dtype.numpy_dtype, na_value=stand_in), array.isna())
    return read_vector(np.asarray(array))


def _from_arrow(array: Any) -> Vector:
    import pyarrow

    kind = array.type
    if pyarrow.types.is_dictionary(kind):
        return read_vector(array.to_pandas())
    if pyarrow.types.is_time64(kind):
        return _from_arrow(array.cast(pyarrow.int64()).cast(pyarrow.duration(kind.unit)))
    if array.null_count and (pyarrow.types.is_integer(kind) or pyarrow.types.is_boolean(kind)):
        filled = array.fill_null(pyarrow.scalar(0).cast(kind))
        return _masked(np.asarray(filled), np.asarray(array.is_null()))
    return read_vector(np.asarray(array))


def _from_polars(series: Any) -> Vector:
    import polars

    kind = series.dtype
    if kind == polars.Enum:
        return pd.Categorical(series.to_list(), kind.categories.to_list(), ordered=True)
    if kind == polars.Time:  # Python's own times end at microseconds.
        return read_vector(series.cast(polars.Int64).cast(polars.Duration("ns")))
    if kind.is_float() or kind in (polars.Date, polars.Datetime, polars.Duration):
        return read_vector(series.to_numpy())
    if kind == polars.Boolean or (kind.is_integer() and "128" not in str(kind)):
        filled = series.fill_null(False if kind == polars.Boolean else 0)
        return _masked(filled.to_numpy(), series.is_null().to_numpy())
    return _from_objects(np.fromiter(series.to_list(), object, len(series)))


def _from_objects(objects: Array) -> Vector:
    """Converts an array of Python objects, by the type that its present values share."""
    absent = pd.isna(objects)
    present = objects[~absent]
    kind = pd.api.types.infer_dtype(present)
    if kind in ("string", "bytes"):
        return pd.Categorical(objects, sorted(set(present)))
    values: Array
    if kind == "integer":
        try:
            values = present.astype(np.int64)
        except OverflowError:
            values = pd.factorize(present, sort=True)[0]  # Only their order is ever used.
    elif kind == "boolean":
        values = present.astype(bool)
    elif kind in ("floating", "mixed-integer-float", "decimal", "empty"):
        values = _as_floats(present)
    elif kind in ("date", "datetime", "datetime64"):
        values = pd.to_datetime(present, utc=True).tz_convert(None).to_numpy()
    elif kind in ("timedelta", "timedelta64"):
        values = pd.to_timedelta(present).to_numpy()
    elif kind == "time":
        values = pd.to_timedelta([moment.isoformat() for moment in present]).to_numpy()
    elif all(isinstance(item, numbers.Real | np.bool_ | Decimal) for item in present):
        values = _as_floats(present)
    else:
        types = sorted({type(item).__name__ for item in present})
        strays = stray_text(present) if "str" in types else None
        among = f", with {some_of(map(repr, strays))} among numbers" if strays else ""
        raise UnreadableColumn(f"values of type {' and '.join(types)}{among}")
    filled = np.zeros(len(objects), values.dtype)
    filled[~absent] = values
    return _masked(filled, absent)


def _as_floats(exact: Array) -> Array:
    """Converts numbers of any types to floats that have the same order and the same ties."""
    try:
        floats = exact.astype(float)
    except OverflowError:
        raise UnreadableColumn("a number too large for a float") from None
    types = set(map(type, exact))
    if types <= {float, np.float64, np.float32}:
        return floats
    # NumPy's scalars compare by way of floats, and Python's own numbers exactly.
    items = [item.item() if isinstance(item, np.generic) else item for item in exact]
    distinct = set(items)
    if len(distinct) == len(set(floats.tolist())):
        return floats
    if {type(item) for item in distinct} == {int, float}:
        raise UnreadableColumn("floats mixed with integers that no float tells apart")
    # Each moves up to the next float that is free, which hardly shifts a bin.
    moved: dict[Any, float] = {}
    last = -math.inf
    for item in sorted(distinct):
        last = max(float(item), math.nextafter(last, math.inf)) if moved else float(item)
        moved[item] = last
    if len(set(moved.values())) < len(moved):
        raise UnreadableColumn("a number too large for a float")
    return np.array([moved[item] for item in items])
