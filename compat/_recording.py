"""praznik's answers to a list of cases, as gzipped JSON. docs/praznik.md gives the format."""

import gzip
import json
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from kendall_cy._columns.storage import check_format

from ._battery import Case
from ._calls import DATA_ARGUMENTS, PraznikError, call_praznik, encode_arguments
from ._session import RUnavailableError, versions
from ._tables import NA_INTEGER
from ._values import NA_REAL, NUMBER_TYPES, RValue, decode, is_na_real

FORMAT = 1
SPECIAL = {"nan": "NaN", "inf": "Inf", "-inf": "-Inf"}  # JSON has no such numbers.


def _to_json(value: RValue) -> dict[str, Any]:
    data = list(value.data)
    if value.type == "list":
        data = [_to_json(item) for item in data]
    elif value.type == "double":
        items = zip(value.data.tolist(), is_na_real(value.data), strict=True)
        data = [None if is_na else SPECIAL.get(str(item), item) for item, is_na in items]
    elif value.type in NUMBER_TYPES:
        data = [None if item == NA_INTEGER else item for item in value.data.tolist()]
    attributes = {name: _to_json(item) for name, item in value.attributes.items()}
    return {"type": value.type, "data": data, "attributes": attributes}


def _from_json(stored: dict[str, Any]) -> RValue:
    kind, data = stored["type"], stored["data"]
    if kind == "list":
        data = [_from_json(item) for item in data]
    elif kind in NUMBER_TYPES:
        na = NA_REAL if kind == "double" else NA_INTEGER
        data = np.array([na if item is None else float(item) for item in data], NUMBER_TYPES[kind])
    return RValue(kind, data, {k: _from_json(item) for k, item in stored["attributes"].items()})


def record(cases: Iterable[Case]) -> bytes:
    places: dict[str, int] = {}  # Most arguments recur, so each is stored once.
    entries, found = [], versions()
    for case in cases:
        entry: dict[str, Any] = {"function": case.function, "kendall": case.kendall}
        entry["arguments"] = {
            key: places.setdefault(json.dumps(_to_json(value)), len(places))
            for key, value in encode_arguments(case.function, case.arguments).items()
        }
        try:
            entry["result"] = _to_json(call_praznik(case.function, case.prepared()))
        except PraznikError as refusal:
            entry["error"] = str(refusal)
        except RUnavailableError as absence:
            entry["absent"] = str(absence)
        entries.append(entry)
    values = list(map(json.loads, places))
    recording = {"format": FORMAT, "versions": found, "values": values, "cases": entries}
    return gzip.compress(json.dumps(recording, allow_nan=False).encode(), mtime=0)


def _answer(entry: dict[str, Any]) -> RValue:
    if "absent" in entry:
        raise RUnavailableError(entry["absent"])
    if "error" in entry:
        raise PraznikError(entry["error"])
    return _from_json(entry["result"])


def _recorded_cases(recording: dict[str, Any]) -> Iterator[tuple[Case, Callable[[], RValue]]]:
    values = [decode(_from_json(value)) for value in recording["values"]]
    for entry in recording["cases"]:
        arguments = {}
        for key, place in entry["arguments"].items():
            is_data = key in DATA_ARGUMENTS or entry["function"] == "joinf" or values[place] is None
            arguments[key.replace(".", "_")] = values[place] if is_data else values[place][0]
        yield Case(entry["function"], arguments, entry["kendall"]), partial(_answer, entry)


def load(path: str | Path) -> tuple[dict[str, str], list[tuple[Case, Callable[[], RValue]]]]:
    """The recorded versions; and each case, with a function that answers as praznik did."""
    try:
        recording = json.loads(gzip.decompress(Path(path).read_bytes()))
    except (EOFError, ValueError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(f"{path} is not a whole recording: {error}") from None
    check_format(recording, "recording", FORMAT)
    return recording["versions"], list(_recorded_cases(recording))
