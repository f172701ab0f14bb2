"""R values without R, and their exact Python counterparts.

rpy2 and the recordings each carry an RValue in their own way, and share these rules.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from kendall_cy._inputs.unpack_column import read_vector
from kendall_cy._types import Array, Labels
from kendall_cy.pairs import KendallFrame, KendallVector
from kendall_cy.selection import Selection

from ._tables import NA_INTEGER

NA_REAL = np.array(0x7FF8_0000_0000_07A2, np.uint64).view(float)  # A NaN that ends in 1954.
NUMBER_TYPES = {
    "double": np.dtype(float),
    "integer": np.dtype(np.int32),
    "logical": np.dtype(np.int32),
}


@dataclass
class RValue:
    type: str  # As R's typeof names it.
    data: Any = ()  # An array as R holds it; a list of text or None; or a list of RValue.
    attributes: dict[str, "RValue"] = field(default_factory=dict)

    def texts(self, attribute: str) -> list[Any] | None:
        return list(self.attributes[attribute].data) if attribute in self.attributes else None


NULL = RValue("NULL")


def is_na_real(values: Array) -> Array:
    found: Array = np.isnan(values) & (values.view(np.uint64) & np.uint64(2**32 - 1) == 1954)
    return found


def strings(items: Iterable[Any]) -> RValue:
    return RValue(
        "character", [None if item is None or item != item else str(item) for item in items]
    )


def integers(values: Any) -> RValue:
    return RValue("integer", np.asarray(values, np.int32))


def named_list(items: Mapping[Any, RValue]) -> RValue:
    return RValue("list", list(items.values()), {"names": strings(items)})


def data_frame(columns: list[RValue], names: Iterable[Any], rows: int | RValue) -> RValue:
    if isinstance(rows, int):
        rows = integers([NA_INTEGER, -rows] if rows else [])  # R's way to say 1, 2, 3, ...
    return RValue(
        "list",
        columns,
        {"names": strings(names), "class": strings(["data.frame"]), "row.names": rows},
    )


def _is_default(labels: Labels) -> bool:
    return isinstance(labels, pd.RangeIndex) and labels.equals(pd.RangeIndex(len(labels)))


def encode(value: Any) -> RValue:
    if value is None:
        return NULL
    if isinstance(value, RValue):
        return value
    if isinstance(value, KendallVector | KendallFrame):
        return encode(value.to_pandas())
    if isinstance(value, Selection):
        selection, score = integers(value.selection + 1), RValue("double", np.asarray(value.score))
        if value.names:
            selection.attributes = score.attributes = {"names": strings(value.names)}
        return named_list({"selection": selection, "score": score})
    if isinstance(value, pd.DataFrame):
        return _encode_matrix(value) if value.attrs.get("r_matrix") else _encode_frame(value)
    if isinstance(value, Mapping):
        return named_list({name: encode(item) for name, item in value.items()})
    if isinstance(value, list | tuple) and not all(map(pd.api.types.is_scalar, value)):
        return RValue("list", [encode(item) for item in value])
    if isinstance(value, list | tuple) or pd.api.types.is_scalar(value):
        value = np.array(value, object, ndmin=1)
    if isinstance(value, np.ndarray) and value.ndim != 1:
        encoded = _encode_vector(
            np.asarray(value).ravel("F") if type(value) is np.matrix else value.ravel("F")
        )
        encoded.attributes |= {"dim": integers(value.shape)} if value.ndim else {}
        return encoded
    if not isinstance(value, np.ndarray | pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        raise TypeError(
            f"A {type(value).__name__} has no R counterpart. Pass NumPy or pandas values."
        )
    encoded = _encode_vector(value)
    if isinstance(value, pd.Series) and not _is_default(value.index):
        encoded.attributes["names"] = strings(value.index)
    return encoded


def encode_factor(factor: pd.Categorical) -> RValue:
    levels = strings(factor.categories)
    if len(set(levels.data)) < len(levels.data):
        raise ValueError("Two categories have the same text, and R's levels are text. Rename one.")
    codes = np.where(factor.codes < 0, NA_INTEGER, factor.codes.astype(np.int32) + 1)
    classes = strings(["ordered", "factor"] if factor.ordered else ["factor"])
    return RValue("integer", codes.astype(np.int32), {"levels": levels, "class": classes})


def _encode_vector(value: Any) -> RValue:
    vector = read_vector(value)
    if isinstance(value.dtype, pd.StringDtype):  # Its type is known even if all of it is missing.
        return strings(None if pd.isna(item) else item for item in value)
    if isinstance(vector, pd.Categorical) and isinstance(value.dtype, pd.CategoricalDtype):
        return encode_factor(vector)
    if isinstance(vector, pd.Categorical):
        return strings(vector)
    values, absent = np.asarray(vector), np.ma.getmaskarray(np.asanyarray(vector))
    if values.dtype.kind == "f" and values.itemsize <= 8:
        return RValue("double", np.where(absent, NA_REAL, values.astype(float)))
    if values.dtype.kind not in "biu":
        raise TypeError(f"R cannot hold {values.dtype} values exactly. Convert them to floats.")
    if (
        not NA_INTEGER
        < int(values[~absent].min(initial=0))
        <= int(values[~absent].max(initial=0))
        < 2**31
    ):
        raise ValueError(
            "R's integers have 32 bits, and a value is larger. Convert them to floats."
        )
    codes = np.where(absent, NA_INTEGER, values.astype(np.int32)).astype(np.int32)
    return RValue("logical" if values.dtype == bool else "integer", codes)


def _encode_frame(frame: pd.DataFrame) -> RValue:
    if not frame.index.is_unique:
        raise ValueError("R's row names must be distinct. Call reset_index first.")
    rows: int | RValue = len(frame)
    if not _is_default(frame.index):
        rows = (
            _encode_vector(frame.index) if frame.index.dtype.kind in "iu" else strings(frame.index)
        )
    return data_frame([_encode_vector(column) for _, column in frame.items()], frame.columns, rows)


def _encode_matrix(frame: pd.DataFrame) -> RValue:
    is_plain = all(isinstance(dtype, np.dtype) for dtype in frame.dtypes)
    matrix = _encode_vector(
        frame.to_numpy().ravel("F") if is_plain else pd.concat(c for _, c in frame.items())
    )
    names = [NULL if _is_default(labels) else strings(labels) for labels in frame.axes]
    matrix.attributes = {"dim": integers(frame.shape), "dimnames": RValue("list", names)}
    return matrix


def decode(value: RValue) -> Any:
    if value.type == "NULL":
        return None
    classes, names = value.texts("class") or [], value.texts("names")
    if set(classes) - {"factor", "ordered"} and "data.frame" not in classes:
        raise TypeError(f"An R value of class {classes[0]} has no exact Python counterpart.")
    if value.type == "list":
        return _decode_frame(value) if classes else _decode_list(value, names)
    vector = _decode_vector(value, classes)
    if shape := value.texts("dim"):
        return _decode_matrix(vector, shape, value.texts("dimnames"))
    return vector if names is None else pd.Series(vector, index=pd.Index(names))


def _decode_vector(value: RValue, classes: list[str]) -> Any:
    if value.type == "character":
        return pd.array(value.data, dtype="string")
    if value.type == "double":
        return value.data.copy()
    absent = value.data == NA_INTEGER
    if classes:
        codes = np.where(absent, 0, value.data) - 1
        return pd.Categorical.from_codes(codes, value.texts("levels"), "ordered" in classes)  # type: ignore[arg-type]
    if value.type == "logical":
        return pd.arrays.BooleanArray(value.data > 0, absent) if absent.any() else value.data > 0
    return pd.arrays.IntegerArray(value.data.copy(), absent) if absent.any() else value.data.copy()


def _decode_matrix(vector: Any, shape: list[int], names: list[RValue] | None) -> Any:
    if isinstance(vector, np.ndarray):
        matrix = vector.reshape(shape, order="F")
    elif vector.dtype.kind in "bi":
        filled = vector.to_numpy(vector.dtype.numpy_dtype, na_value=vector.dtype.type(0))
        matrix = np.ma.MaskedArray(filled, vector.isna()).reshape(shape, order="F")
    else:
        matrix = np.asarray(vector, object).reshape(shape, order="F")
    if names is None:
        return matrix
    if len(shape) != 2:
        raise TypeError("An R array with names on other than two axes has no Python counterpart.")
    if isinstance(vector, np.ndarray):
        frame = pd.DataFrame(matrix)
    else:
        frame = pd.DataFrame({i: vector[i * shape[0] :][: shape[0]] for i in range(shape[1])})
    for axis, labels in zip(("index", "columns"), names, strict=True):
        if labels.type != "NULL":
            setattr(frame, axis, pd.Index(labels.data))
    frame.attrs["r_matrix"] = True
    return frame


def _decode_frame(value: RValue) -> pd.DataFrame:
    rows = value.attributes["row.names"].data
    if len(rows) == 2 and rows[0] == NA_INTEGER:
        index: Labels = pd.RangeIndex(abs(rows[1]))
    elif np.array_equal(rows, np.arange(1, len(rows) + 1)):
        index = pd.RangeIndex(len(rows))
    else:
        index = pd.Index(rows)
    columns = [decode(column) for column in value.data]
    frame = pd.DataFrame({i: getattr(c, "array", c) for i, c in enumerate(columns)}, index=index)
    frame.columns = pd.Index(value.texts("names") or [])
    return frame


def _decode_list(value: RValue, names: list[str] | None) -> Any:
    items = [decode(item) for item in value.data]
    if names == ["selection", "score"] and value.data[0].type == "integer":
        return Selection(np.asarray(items[0], np.intp) - 1, items[1])
    if names is not None and len(set(names)) < len(names):
        raise ValueError("The list's names repeat, so it cannot become a dict.")
    return items if names is None else dict(zip(names, items, strict=True))
