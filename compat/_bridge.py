"""The Python half of the R package kendallcy. Tables cross as raw bytes, in both directions."""

import pickle
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kendall_cy import stats
from kendall_cy._columns.batches import Batches
from kendall_cy._columns.coded import UNTIED_PAIRS, Coded, code_type
from kendall_cy._columns.lazy import with_ties_dropped
from kendall_cy._columns.ranks import rank_by_batch
from kendall_cy._engine.scoring.copeland import NEEDS_RANKS
from kendall_cy._inputs.targets import ORDER_ADVICE
from kendall_cy._inputs.unpack_table import read_table
from kendall_cy._messages import spelling
from kendall_cy._runtime.machine import default_threads
from kendall_cy._types import Array
from kendall_cy.pairs import KendallFrame, KendallVector, concat
from kendall_cy.selection import Selection
from kendall_cy.stats._tau_test import MANY_CLASSES

from ._calls import call_ours
from ._values import NUMBER_TYPES, RValue, data_frame, decode, encode, integers

PROTOCOL = 2  # The R package checks this, since the two are installed separately.
Message = dict[str, Any]
# The library's words, and R's.
SPELLINGS = {
    "stats.rank_test": "rank_test",
    "stats.tau_test": "tau_test",
    "drop_incomplete=True": "drop_incomplete = TRUE",
    "kendall_cy.normalize": "X / rowSums(X), or with the size factors of DESeq2 or edgeR",
    ORDER_ADVICE: "Make it an ordered factor, or pass numbers.",
    "use pandas.get_dummies": "use model.matrix",
    MANY_CLASSES: "Use mi_test or rank_test or, if they have an order, pass an ordered factor.",
    NEEDS_RANKS: "Pass the original values, or use JMI.",
}


def _unpack_ranks(table: Message) -> Coded:
    """The kernels rely on ranks being dense, and these may come from a file, so they are redone."""
    batches = Batches.from_codes(pd.factorize(np.frombuffer(table["batch"], np.int32))[0])
    drops_ties = np.frombuffer(table["drops_ties"], np.uint8) > 0
    stored = np.frombuffer(table["ranks"], np.int32).reshape(len(drops_ties), batches.rows)
    ranks, levels, missing = rank_by_batch(stored, batches, default_threads())
    lazy = Coded.from_block(
        ranks.astype(code_type(batches.rows), copy=False), levels, missing, batches
    )
    return with_ties_dropped(lazy, drops_ties)


def _unpack(table: Message) -> Any:
    """The reverse of the R package's pack_tables."""
    rows, kinds = int(table["rows"]), table["kinds"]
    names = None if table["names"] is None else pd.Index(table["names"])
    lazy = _unpack_ranks(table) if "r" in kinds else None
    if lazy and lazy.count == len(kinds):
        return KendallVector._wrap(lazy) if names is None else KendallFrame._wrap(lazy.named(names))

    def block(name: str, dtype: Any, letters: str) -> Array:
        return np.frombuffer(table[name], dtype).reshape(sum(map(kinds.count, letters)), rows)

    doubles = block("doubles", float, "d")
    if table.get("is_censored"):
        time, event = doubles
        time = np.where(np.isnan(event), np.nan, time)
        return np.rec.fromarrays([event == 1, time], dtype=[("event", bool), ("time", float)])
    if kinds and set(kinds) == {"d"} and names is not None:
        return pd.DataFrame(doubles.T, columns=names, copy=False)
    floats, wide, narrow = (
        iter(doubles),
        iter(block("integers", np.int32, "ilF")),
        iter(block("bytes", np.int8, "f")),
    )
    ranked = (KendallVector._wrap(lazy.take([i])) for i in range(lazy.count)) if lazy else iter(())
    dtypes = [pd.CategoricalDtype(levels["texts"], levels["ordered"]) for levels in table["levels"]]
    places = iter(table["level_sets"])
    columns: list[Any] = []
    for kind in kinds:
        if kind in "fF":
            codes = np.maximum(next(narrow if kind == "f" else wide), 0) - 1
            columns.append(pd.Categorical.from_codes(codes, dtype=dtypes[next(places) - 1]))
        elif kind in "dr":
            columns.append(next(floats if kind == "d" else ranked))
        else:
            columns.append(decode(RValue("logical" if kind == "l" else "integer", next(wide))))
    if names is None:
        return columns[0]
    if lazy:
        return replace(read_table(dict(enumerate(columns)), "X"), names=names)
    frame = pd.DataFrame(dict(enumerate(columns)), index=pd.RangeIndex(rows), copy=False)
    frame.columns = names
    return frame


def _message(value: RValue) -> Message:
    data = value.data
    if value.type in NUMBER_TYPES:
        data = bytearray(np.ascontiguousarray(data, NUMBER_TYPES[value.type]).data)
    elif value.type == "list":
        data = [_message(item) for item in data]
    attributes = {name: _message(item) for name, item in value.attributes.items()}
    return {"type": value.type, "data": data, "attributes": attributes}


def _logicals(frame: pd.DataFrame) -> Message:
    """Its columns as one buffer: 0 is NA, 1 is FALSE and 2 is TRUE."""
    buffer = bytearray(frame.size)
    np.add(
        frame.to_numpy(np.int8, na_value=-1).T,
        1,
        out=np.frombuffer(buffer, np.int8).reshape(frame.shape[::-1]),
    )
    sizes = {"rows": float(len(frame)), "columns": float(frame.shape[1])}
    return (
        _message(data_frame([], frame.columns, len(frame)))
        | sizes
        | {"type": "bytes", "data": buffer}
    )


def _ranks(lazy: KendallFrame | KendallVector) -> Message:
    coded = lazy._coded
    return {
        "type": "ranks",
        "ranks": bytearray(coded.as_block().astype(np.int32).data),
        "batch": bytearray(coded.row_batches.original_codes.astype(np.int32).data),
        "drops_ties": bytearray((coded.kinds == UNTIED_PAIRS).data),
    }


def _without_names(result: Any) -> RValue:
    """R puts its own names back, so that they are the same byte for byte."""
    if isinstance(result, Selection):
        return encode(Selection(result.selection, np.asarray(result.score)))
    return encode(np.asarray(result) if isinstance(result, pd.Series | pd.DataFrame) else result)


def _triples(X: Any, options: Message) -> RValue:
    table = read_table(X, "X")
    triples = call_ours("triScores", {"X": replace(table, names=None)} | options)
    columns = [integers(triples[f"Var{i}"].cat.codes.to_numpy(np.int32) + 1) for i in (1, 2, 3)]
    return data_frame([*columns, encode(triples["MI"].to_numpy())], triples.columns, len(triples))


def _test_results(table: pd.DataFrame) -> RValue:
    """With the names that the features have in Python, since a factor may have been split."""
    table = (
        table
        if "feature" in table
        else table.set_axis(table.index.astype(str)).reset_index(names="feature")
    )
    columns = [
        encode(column.to_numpy())
        if column.dtype.kind in "biuf"
        else RValue("character", [None if pd.isna(cell) else str(cell) for cell in column])
        for _, column in table.items()
    ]
    return data_frame(columns, table.columns, len(table))


def _run(name: str, tables: Message, options: Message) -> Message:
    arguments = {key: _unpack(table) for key, table in tables.items()}
    if name == "restore":
        return _ranks(pickle.loads(options["stored"]))
    if name == "concat":
        return _ranks(concat(arguments.values()))
    if name == "triScores":
        return _message(_triples(arguments["X"], options))
    if name in ("mi_test", "tau_test", "rank_test", "meta_analysis", "stability"):
        return _message(_test_results(getattr(stats, name)(**arguments, **options)))
    if name == "matched_batches":
        return _message(integers(stats.matched_batches(**arguments, **options) + 1))
    result = call_ours(name, arguments | options)
    if name == "kTransform":
        return _ranks(result)
    return _logicals(result) if name == "tspTransform" else _message(_without_names(result))


def call(name: str, tables: Message, options: Message) -> Message:
    with warnings.catch_warnings(record=True) as caught, spelling(SPELLINGS):
        warnings.simplefilter("always", UserWarning)
        try:
            reply: Message = {"value": _run(name, tables, options)}
        except (MemoryError, TypeError, ValueError) as error:
            reply = {"error": str(error) or "There is not enough memory."}
    return reply | {"warnings": [str(warning.message) for warning in caught]}
