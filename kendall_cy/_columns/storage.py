"""The stored form of lazy values: built-in types only, so it suits any CPU, NumPy and pandas."""

import zlib
from typing import Any

import numpy as np

from .._runtime.pandas import pd
from .._types import Array, Labels
from .batches import Batches
from .coded import UNTIED_PAIRS, Coded, code_type
from .lazy import censored_column, rank_non_zeros, with_ties_dropped
from .ranks import rank_by_batch
from .sparse import NonZeros

FORMAT = 2  # Format 1 is the same, without the optional fields.
OPTIONAL_FIELDS = ("starts", "rows", "events")  # The first two if sparse; the last if censored.
State = dict[str, Any]


def check_format(state: object, what: str, newest: int) -> None:
    version = state.get("format") if isinstance(state, dict) else None
    if type(version) is not int or version < 1:
        raise ValueError(f"This stored {what} is damaged: it has no format version.")
    if version > newest:
        raise ValueError(
            f"This stored {what} has format {version}, and this kendall_cy reads up to "
            f"{newest}. Upgrade kendall_cy."
        )


def dump_names(names: "Labels | None") -> State:
    if names is None:
        return {"names": None, "name_levels": None}
    return {"names": names.tolist(), "name_levels": list(names.names)}


def load_names(state: State) -> "Labels | None":
    if state["names"] is None:
        return None
    if len(state["name_levels"]) > 1:
        return pd.MultiIndex.from_tuples(state["names"], names=state["name_levels"])
    names: Labels = pd.Index(state["names"], name=state["name_levels"][0], tupleize_cols=False)
    return names


def _rank_type(rows: int) -> np.dtype[Any]:
    return np.dtype(code_type(rows)).newbyteorder("<")


def _checksum(state: State) -> int:
    checksum = zlib.crc32(state["ranks"])
    for field in ("batch", "drops_ties", *(field for field in OPTIONAL_FIELDS if field in state)):
        checksum = zlib.crc32(state[field], checksum)
    # Other labels have no text that is sure to stay the same in later versions.
    texts = "\0".join(name for name in state["names"] or [] if isinstance(name, str))
    return zlib.crc32(texts.encode(errors="surrogatepass"), checksum)


def _dump_ranks(lazy: Coded) -> State:
    rank_type = _rank_type(lazy.row_batches.rows)
    if lazy.is_censored:
        times, is_censored = np.divmod(lazy.as_block(), 2)
        return {"ranks": times.astype(rank_type).tobytes(), "events": (is_censored == 0).tobytes()}
    if not lazy.is_sparse:
        return {"ranks": lazy.as_block().astype(rank_type).tobytes()}
    entries = lazy.non_zeros()  # Their ranks count from a zero's, which leaves 0 for a missing one.
    return {
        "ranks": np.nan_to_num(entries.values).astype(rank_type).tobytes(),
        "starts": entries.starts.astype("<i8").tobytes(),
        "rows": entries.rows.astype("<i4").tobytes(),
    }


def dump(lazy: Coded) -> State:
    batches = lazy.row_batches
    state: State = {
        "format": FORMAT,
        **_dump_ranks(lazy),
        "batch": batches.original_codes.astype("<i4").tobytes(),
        "drops_ties": (lazy.kinds == UNTIED_PAIRS).tobytes(),
        **dump_names(lazy.names),
    }
    return state | {"checksum": _checksum(state)}


def load(state: State) -> Coded:
    check_format(state, "Kendall value", FORMAT)
    try:
        return _load(state)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"This stored Kendall value is damaged ({error}). Transform the data again."
        ) from None


def _load(state: State) -> Coded:
    if state["checksum"] != _checksum(state):
        raise ValueError("its checksum is wrong")
    batch: Array = np.frombuffer(state["batch"], "<i4").astype(np.int64)
    if not np.array_equal(pd.factorize(batch)[0], batch):
        raise ValueError("its batches are out of order")
    batches = Batches.from_codes(batch)
    drops_ties = np.frombuffer(state["drops_ties"], np.uint8)
    stored = np.frombuffer(state["ranks"], _rank_type(len(batch)))
    if not batches.pairs or not len(drops_ties):
        raise ValueError("it is empty")
    # The kernels rely on ranks being dense, so they are derived again and not trusted.
    if "starts" in state:
        lazy = rank_non_zeros(_load_entries(state, stored, len(drops_ties), batches.rows), batches)
    else:
        stored = stored.reshape(len(drops_ties), len(batch))
        ranks, levels, missing = rank_by_batch(stored, batches)
        if not np.array_equal(ranks, stored):
            raise ValueError("its ranks are not ranks")
        lazy = Coded.from_block(ranks.astype(code_type(batches.rows)), levels, missing, batches)
    names = load_names(state)
    if names is not None and len(names) != lazy.count:
        raise ValueError("its names do not match its columns")
    if "events" in state:
        is_event = np.frombuffer(state["events"], np.uint8).reshape(1, len(batch)) > 0
        return censored_column(stored.reshape(is_event.shape), is_event, batches).named(names)
    return with_ties_dropped(lazy, drops_ties > 0).named(names)


def _load_entries(state: State, ranks: Array, columns: int, row_count: int) -> NonZeros:
    starts = np.frombuffer(state["starts"], "<i8").astype(np.int64)
    rows = np.frombuffer(state["rows"], "<i4").astype(np.int32)
    ends = starts[[0, -1]].tolist() if len(starts) == columns + 1 else None
    if (
        ends != [0, len(rows)]
        or len(rows) != len(ranks)
        or (starts < 0).any()
        or (np.diff(starts) < 0).any()
    ):
        raise ValueError("its columns do not match its entries")
    entries = NonZeros(starts, rows, np.where(ranks == 0, np.nan, ranks))
    places = entries.columns.astype(np.int64) * row_count + rows
    if ((rows < 0) | (rows >= row_count)).any() or (np.diff(places) <= 0).any():
        raise ValueError("its rows are out of order")
    return entries
