"""Reads a table of R's where it lies, from the description that src/tables.c makes of it."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from kendall_cy._columns.batches import Batches, in_order_of_appearance
from kendall_cy._columns.coded import Coded, code_type
from kendall_cy._columns.lazy import with_ties_dropped
from kendall_cy._columns.ranks import rank_by_batch
from kendall_cy._core.addresses import copy_factors, copy_vectors
from kendall_cy._inputs.raw_table import ColumnSet, Factors, RawTable, warn_if_misaligned
from kendall_cy._inputs.unpack_table import read_table
from kendall_cy._runtime.machine import default_threads
from kendall_cy._runtime.pandas import pd
from kendall_cy._types import Array, Labels
from kendall_cy.pairs import KendallFrame, KendallVector

HEADER = struct.Struct("4q")
IS_TABLE, IS_CENSORED = 1, 2
NA_INTEGER = -(2**31)  # Also a logical NA.
NA_INTEGER64 = -(2**63)
# By the kinds of column: double, integer, logical, a factor of few or of many levels, a wide
# integer, a time and an elapsed time. Columns of the kinds r and u hold ranks, with ties or untied.
TYPES = {
    kind: np.dtype(name)
    for kind, name in zip(
        "dilfFwTE", ["f8", "i4", "?", "i1", "i4", "i8", "M8[us]", "m8[us]"], strict=True
    )
}
STORED_AS = {"l": "i", "r": "i", "T": "d", "E": "d"}


class Vectors:
    """A source for a ColumnSet. A slice of it is a copy, so R's own values are never written to."""

    def __init__(self, kind: str, addresses: Array, rows: int) -> None:
        self._kind, self._addresses, self._rows = kind, addresses, rows

    def __getitem__(self, columns: slice) -> Array:
        kind, addresses = self._kind, self._addresses[columns]
        values = np.empty((len(addresses), self._rows), TYPES[STORED_AS.get(kind, kind)])
        if kind in "fF":
            copy_factors(addresses, values)
            return values
        copy_vectors(addresses, values.view(np.uint8))
        if kind in "dr":
            return values
        if kind in "TE":  # Seconds. NaN becomes NaT.
            return np.asarray((values * 1e6).round().astype(TYPES[kind]))
        own = values.astype(TYPES[kind], copy=False)
        na = NA_INTEGER64 if kind == "w" else NA_INTEGER
        return own if values.min(initial=0) > na else np.ma.MaskedArray(own, values == na)


class OnDemand(Sequence[Any]):
    """Most calls need neither names nor levels, and a wide table has thousands."""

    def __init__(self, count: int, item: Callable[[int], Any]) -> None:
        self._count, self._item = count, item

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, place: Any) -> Any:
        return self._item(range(self._count)[place])


class Levels(NamedTuple):
    categories: list[str]
    ordered: bool


def _distinct(texts: list[str]) -> list[str]:
    """R lets levels repeat, and pandas does not."""
    return (
        texts if len(set(texts)) == len(texts) else [f"{text}.{i}" for i, text in enumerate(texts)]
    )


def read_packed(tables: dict[str, Any], has_names: bool) -> dict[str, Any]:
    """Each table is a description. For a function of original values, it is part of a dict."""
    found = {
        role: _read_original(packed)
        if isinstance(packed, dict)
        else read_described(packed, has_names)
        for role, packed in tables.items()
    }
    X, sample_names = found.get("X"), {}
    if has_names and isinstance(X, RawTable) and not X.lazy:
        sample_names = {role: _sample_names(packed) for role, packed in tables.items()}
        # These make a message count the rows as R does. Beside real names, they would be compared.
        if all(names is None for names in sample_names.values()):
            X.index = pd.RangeIndex(1, X.rows + 1)
        for role, table in found.items():
            if isinstance(table, np.recarray):  # Censored times have nowhere to carry their names.
                features = found["validate_X" if role.startswith("validate") else "X"]
                warn_if_misaligned(features.index, sample_names[role], "X and y")
    return found


def _strings(written: bytearray) -> list[str]:
    return written.decode(errors="backslashreplace").split("\0")[:-1]


def _sample_names(packed: Any) -> "Labels | None":
    has_any = isinstance(packed, dict) and "samples" in packed
    return pd.Index(_strings(packed["samples"])) if has_any else None


def _read_original(packed: dict[str, Any]) -> Any:
    """R/originals.R says what the dict may hold."""
    table = _read_sparse(packed) if "p" in packed else read_described(packed["values"], True)
    if isinstance(table, RawTable) and not table.lazy:
        table.index = _sample_names(packed)
        if "title" in packed:
            table.names = pd.Index([packed["title"]])
    return table


def _read_sparse(packed: dict[str, Any]) -> RawTable:
    import scipy.sparse

    slots = tuple(read_described(packed[name], False).column(0) for name in "xip")
    names = pd.Index(_strings(packed["features"]))
    matrix = scipy.sparse.csc_matrix(slots, shape=(packed["rows"], len(names)))
    return replace(read_table(matrix, "X"), names=names)


def read_described(described: bytearray, has_names: bool) -> Any:
    """`has_names` is false for praznik's functions, whose results R names by itself."""
    rows, count, flags, ranked_rows = HEADER.unpack_from(described)
    addresses = np.frombuffer(described, np.uint64, count, HEADER.size)
    numbers = np.frombuffer(described, np.int32, count + ranked_rows, HEADER.size + 8 * count)
    start = HEADER.size + 12 * count + 4 * ranked_rows
    kinds = np.frombuffer(described, np.uint8, count, start)
    letters = described[start : start + count]
    table, cached = RawTable("X", rows, count, is_vector=not flags & IS_TABLE), list[Any]()

    def texts() -> list[str]:
        if not cached:
            cached.append(described[start + count :].decode(errors="backslashreplace").split("\0"))
        return cast(list[str], cached[0])

    def levels(position: int) -> Levels:
        # The levels follow any names, factor after factor. An ordered factor's count is negated.
        first = (0 if table.is_vector else count) + abs(numbers[:position]).sum()
        size = numbers[position]
        return Levels(_distinct(texts()[first : first + abs(size)]), bool(size < 0))

    if not table.is_vector:
        table.captions = OnDemand(count, lambda position: texts()[position])
        table.names = pd.Index(texts()[:count]) if has_names else None
    for kind, dtype in TYPES.items():
        if kind.encode() in letters:
            positions = (kinds == ord(kind)).nonzero()[0]
            part = ColumnSet(positions, dtype, Vectors(kind, addresses[positions], rows))
            if kind in "TE" and not has_names:  # To praznik, times are plain numbers.
                part = ColumnSet(positions, TYPES["d"], Vectors("d", addresses[positions], rows))
            elif kind == "w":
                part = _wide_integers(positions, part.source)
            elif kind in "fF":
                part.factors = Factors(
                    part.source,
                    OnDemand(len(positions), lambda i, at=positions: levels(at[i])),  # type: ignore[misc]
                )
            table.column_sets.append(part)
    if flags & IS_CENSORED:
        time, event = table.column_sets[0].source[:]
        time = np.where(np.isnan(event), np.nan, time)
        return np.rec.fromarrays([event == 1, time], dtype=[("event", bool), ("time", float)])
    if ranked_rows and len(ranked := np.flatnonzero((kinds == ord("r")) | (kinds == ord("u")))):
        stored = Vectors("r", addresses[ranked], ranked_rows)[:]
        table.lazy.append((ranked, _lazy(stored, numbers[count:], kinds[ranked] == ord("u"))))
    return table


def _wide_integers(positions: Array, source: Vectors) -> ColumnSet:
    """They are amounts, to be binned as doubles are, unless no double could tell them apart."""
    values = source[:]
    if abs(np.ma.filled(values, 0)).max(initial=0) <= 2**53:
        values = np.ma.filled(values.astype(float), np.nan)
    return ColumnSet(positions, values.dtype, values)


def _lazy(stored: Array, batch: Array, drops_ties: Array) -> Coded:
    """The kernels rely on ranks being dense, and these may come from a file, so they are redone."""
    batches = Batches.from_codes(in_order_of_appearance(batch))
    ranks, levels, missing = rank_by_batch(stored, batches, default_threads())
    block = ranks.astype(code_type(batches.rows), copy=False)
    return with_ties_dropped(Coded.from_block(block, levels, missing, batches), drops_ties)


def as_handle(table: RawTable) -> KendallFrame | KendallVector:
    if table.column_sets:
        raise TypeError("Only columns that kTransform made can be stacked.")
    lazy = table.lazy[0][1]
    return (
        KendallVector._wrap(lazy)
        if table.is_vector
        else KendallFrame._wrap(lazy.named(table.names))
    )
