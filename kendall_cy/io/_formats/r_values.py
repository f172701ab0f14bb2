"""R's values. rdata parses them, and each class of column is read here, or refused."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._runtime.extras import require
from ..._types import Array
from .._sheet import Hints, Labelled, Sheet, Unreadable, tidy
from .expansion import check_expansion
from .foreign import attempt

# Classes whose numbers rank as they are stored.
PLAIN_CLASSES = {
    *("numeric", "integer", "logical", "character", "double", "matrix", "array", "table", "AsIs"),
    *("ts", "mts", "difftime", "hms", "ITime", "units", "labelled", "Surv", "yearmon", "yearqtr"),
}
SECONDS = {"Date": 86400, "POSIXct": 1}


class Value(NamedTuple):
    kind: str  # R's name for how it is stored.
    data: Any  # An array, a list of text, a list of values, or None.
    attributes: "dict[str, Value]"  # Or the slots of an S4 object, or what an environment holds.

    def attribute(self, name: str) -> list[Any]:
        own = self.attributes.get(name)
        return [] if own is None or own.data is None else list(own.data)

    def at(self, *path: str) -> "Value":
        """Down through attributes, slots and the names of lists. What is not there is NULL."""
        if not path:
            return self
        members = zip(
            self.attribute("names"), self.data if self.kind == "VEC" else [], strict=False
        )
        return (
            (dict(members) | self.attributes)
            .get(path[0], Value("NILVALUE", None, {}))
            .at(*path[1:])
        )


class Table(NamedTuple):
    rows: int
    row_names: list[str]
    columns: list[tuple[str, Any]]


class _Converter:
    """rdata's own would merge columns of one name, and drop what a class declares."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding, self._convert = encoding, require("rdata.conversion", "files").convert_char
        self._environments: dict[int, dict[str, Value]] = {}

    @staticmethod
    def _resolved(node: Any) -> Any:
        return node.referenced_object if node.info.type.name == "REF" else node

    def _text(self, node: Any) -> str:
        node = self._resolved(node)
        node = node.value if node.info.type.name == "SYM" else node
        text = self._convert(node, default_encoding=self._encoding or "utf-8")
        return text.decode("cp1252", "replace") if isinstance(text, bytes) else text or ""

    def pairs(self, node: Any) -> dict[str, Value]:
        found = {}
        while node is not None and node.info.type.name == "LIST":
            (value, rest), tag = node.value, node.tag
            found[self._text(tag) if tag else ""], node = self.value(value), rest
        return found

    def value(self, node: Any) -> Value:
        node = self._resolved(node)
        kind, data = node.info.type.name, None
        if kind in ("LGL", "INT", "REAL"):
            data = node.value
        elif kind == "STR":
            data = list(map(self._text, node.value))
        elif kind == "VEC":
            data = list(map(self.value, node.value))
        elif kind == "ENV" and id(node) not in self._environments:  # It may hold itself.
            self._environments[id(node)] = found = dict[str, Value]()
            table = node.value.hash_table
            for bucket in [
                node.value.frame,
                *(table.value if table.info.type.name == "VEC" else []),
            ]:
                found |= self.pairs(bucket)
        if kind == "ENV":
            return Value(kind, None, self._environments[id(node)])
        has_attributes = data is not None or kind == "S4"
        return Value(kind, data, self.pairs(node.attributes) if has_attributes else {})


def floats(data: Any) -> Array:
    return np.ma.filled(np.ma.asarray(data).astype(float), np.nan)


def _labelled(value: Value) -> Any:
    """haven's, which may declare some numbers as missing."""
    codes, labels = floats(value.data), value.attributes.get("labels", Value("", [], {}))
    codes[np.isin(codes, value.attribute("na_values"))] = np.nan
    if bounds := value.attribute("na_range"):
        codes[(bounds[0] <= codes) & (codes <= bounds[1])] = np.nan
    names = dict(zip(floats(labels.data).tolist(), labels.attribute("names"), strict=False))
    return Labelled(codes, {c: name for c, name in names.items() if c == c}, is_ordered=False)


def vector_of(value: Value) -> Any:
    classes, data = value.attribute("class"), value.data
    if value.kind == "STR":
        return ["" if cell in value.attribute("na_values") else cell for cell in data]
    if "factor" in classes:
        levels = pd.Index(value.attribute("levels"))
        used = levels[levels != ""].unique()  # An NA may be a level.
        codes = np.append(used.get_indexer(levels), -1)[np.ma.filled(data, 0) - 1]
        return pd.Categorical.from_codes(codes, used, ordered="ordered" in classes)
    if "integer64" in classes:
        integers = np.asarray(data, float).view(np.int64)
        return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)
    if units := [SECONDS[name] for name in classes if name in SECONDS]:
        seconds = np.nan_to_num(floats(data) * units[0], nan=np.nan, posinf=np.nan, neginf=np.nan)
        return (seconds * 1e6).astype("datetime64[us]")
    if "labels" in value.attributes or "haven_labelled" in classes:
        return _labelled(value)
    if not set(classes) <= PLAIN_CLASSES:
        return Unreadable(f"R's class {classes[0]!r}")
    return floats(data) if value.kind == "REAL" else _whole(data, value.kind == "LGL")


def _whole(data: Any, is_logical: bool) -> Any:
    if not np.ma.is_masked(data):
        return np.asarray(data)
    kind = pd.arrays.BooleanArray if is_logical else pd.arrays.IntegerArray
    return kind(np.ma.getdata(data), np.ma.getmaskarray(data))


def table_of(value: Value) -> Table | None:
    """Of a data frame or a matrix."""
    if value.attribute("nrows"):  # Bioconductor's DataFrame.
        rows, parts = int(value.attribute("nrows")[0]), value.at("listData")
        named = zip(parts.attribute("names"), parts.data or [], strict=False)
        return Table(
            rows,
            value.attribute("rownames"),
            [each for n, part in named for each in _columns(n, part, rows)],
        )
    if value.kind == "VEC" and "row.names" in value.attributes:
        names = value.attribute("row.names")
        is_compact = len(names) == 2 and names[0] is np.ma.masked
        rows = abs(int(names[1])) if is_compact else len(names)
        named = zip(value.attribute("names"), value.data, strict=False)
        columns = [each for name, part in named for each in _columns(name, part, rows)]
        return Table(rows, names if names and isinstance(names[0], str) else [], columns)
    if len(shape := value.attribute("dim")) != 2 or value.kind in ("VEC", "S4", "ENV"):
        return None
    rows, count = map(int, shape)
    row_names, names = [each.data or [] for each in value.attribute("dimnames")] or ([], [])
    cells = vector_of(value)
    columns = [
        (names[i] if names else f"V{i + 1}", cells[i * rows : (i + 1) * rows]) for i in range(count)
    ]
    return Table(rows, row_names, columns)


def _columns(name: str, value: Value, rows: int) -> Iterator[tuple[str, Any]]:
    """A column of a data frame may itself be a matrix or a data frame."""
    inner = table_of(value)
    if inner and inner.rows == rows:
        for part, column in inner.columns:
            yield name if len(inner.columns) == 1 else f"{name}.{part}", column
    elif value.kind in ("LGL", "INT", "REAL", "STR") and len(value.data) == rows:
        yield name, vector_of(value)
    else:
        usual = {"VEC": "list", "CPLX": "complex"}.get(value.kind, value.kind.lower())
        classes = [each for each in value.attribute("class") if each != "AsIs"]
        yield name, Unreadable(f"R's class {(classes or [usual])[0]!r}")


def parse(data: bytes, hints: Hints) -> dict[str, Value]:
    parser, is_workspace = require("rdata.parser", "files"), data.startswith(b"RD")

    def guarded(expand: Any) -> Any:
        def expand_if_it_fits(state: Any) -> Any:  # 1:1e9 is stored as three numbers.
            check_expansion(8 * state.value[0], "A sequence in it", hints)
            (count, start, step), (info, values) = state.value, expand(state)
            return info, (start + step * np.arange(count)).astype(values.dtype)  # It may fall.

        return expand_if_it_fits

    def read() -> dict[str, Value]:
        usual = parser.DEFAULT_ALTREP_MAP
        expanders = {name: guarded(f) if b"compact" in name else f for name, f in usual.items()}
        extension = ".rda" if is_workspace else ".rds"
        try:
            parsed = parser.parse_data(data, extension=extension, altrep_constructor_dict=expanders)
        except NotImplementedError as error:  # The parser cannot skip it, nor tell where it is.
            if not (kind := re.search(r"RObjectType\.(\w+)", str(error))):
                raise
            raise ValueError(
                f"something in it holds R's class {kind[1].lower()!r}. Save it without that."
            ) from None
        converter = _Converter(hints.encoding or parsed.extra.encoding)
        if is_workspace:
            return converter.pairs(parsed.object)
        return {"the object": converter.value(parsed.object)}

    objects: dict[str, Value] = attempt("R data", read)
    return objects


def sheet_of(table: Table, kind: str) -> Sheet:
    if not table.rows or not table.columns:
        raise ValueError("The file's table is empty.")
    columns = [("", table.row_names), *table.columns] if table.row_names else table.columns
    names, rows = [tidy(name) for name, _ in columns], range(1, table.rows + 1)
    return Sheet(
        names, [column for _, column in columns], rows, [kind], is_typed=True, gaps_are_blank=True
    )
