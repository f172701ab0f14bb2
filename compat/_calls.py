"""Calls praznik with the arguments of our function of the same name."""

import inspect
import warnings
from typing import Any

import numpy as np
import pandas as pd

import kendall_cy
from kendall_cy import matrices, scores, selection, transforms
from kendall_cy._columns.ranks import dense_ranks
from kendall_cy._columns.written import STATES, write_pairs
from kendall_cy._inputs.code_states import as_doubles
from kendall_cy._inputs.raw_table import ColumnSet
from kendall_cy._inputs.unpack_table import read_table

from ._session import RUnavailableError, run_r, versions
from ._values import RValue, data_frame, encode, encode_factor, named_list

SELECTORS = [name for name in selection.__all__ if name not in ("FRS", "Selection")]
TRANSFORMS = [
    name for name in transforms.__all__ if name not in ("censored", "normalize", "prevalent")
]
FUNCTIONS = [*TRANSFORMS, *scores.__all__, *matrices.__all__, *SELECTORS]
DATA_ARGUMENTS = ("x", "X", "Y", "Z")

CALL = """function(name, arguments, isolated) {
  attempt <- function(name, arguments) {
    said <- character()
    note <- function(w) { said <<- c(said, conditionMessage(w)); invokeRestart("muffleWarning") }
    if (!name %in% getNamespaceExports("praznik")) return(list(absent = TRUE))
    tryCatch({
      value <- withCallingHandlers(do.call(getExportedValue("praznik", name), arguments),
                                   warning = note)
      list(value = value, warnings = said)
    }, error = function(e) list(error = conditionMessage(e)))
  }
  if (!isolated) return(attempt(name, arguments))
  file <- tempfile()
  on.exit(unlink(file))
  environment(attempt) <- baseenv()
  saveRDS(list(attempt, name, arguments, .libPaths()), file, compress = FALSE)
  script <- "f <- commandArgs(TRUE); a <- readRDS(f); .libPaths(a[[4]])
             saveRDS(a[[1]](a[[2]], a[[3]]), f)"
  status <- system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(script), shQuote(file)))
  if (status == 0) readRDS(file) else list(error = "praznik crashed")
}"""


class PraznikError(ValueError):
    """praznik refused its input. The message is praznik's own."""


def bind(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
    """The arguments that were given, by name; joinf's are named by position."""
    if name not in FUNCTIONS:
        raise ValueError(f"praznik has no function {name!r}. It has {', '.join(FUNCTIONS)}.")
    signature = inspect.signature(getattr(kendall_cy, name))
    bound = dict(signature.bind(*args, **kwargs).arguments)
    if name == "joinf":
        return {f"x{place + 1}": value for place, value in enumerate(args)}
    for key in bound:
        if signature.parameters[key].kind is inspect.Parameter.KEYWORD_ONLY:
            raise TypeError(f"praznik's {name} has no argument {key}; only kendall_cy has it.")
    return bound


def call_ours(name: str, arguments: dict[str, Any]) -> Any:
    function = getattr(kendall_cy, name)
    return function(*arguments.values()) if name == "joinf" else function(**arguments)


def _encode_column(group: ColumnSet, place: int) -> RValue:
    if group.factors:
        return encode_factor(group.factors[place])
    values, absent = group.read(slice(place, place + 1))
    if values.dtype.kind in "fmM":
        return encode(as_doubles(values, absent)[0])
    if not -(2**31) < int(values.min(initial=0)) <= int(values.max(initial=0)) < 2**31:
        values = dense_ranks(values, absent)[0]  # praznik uses only their order.
    return encode(np.ma.MaskedArray(values, False if absent is None else absent)[0])


def encode_data(value: Any, role: str) -> RValue:
    """A table as a data frame, or a vector, with the types that kendall_cy reads in it."""
    table, columns = read_table(value, role), {}
    for positions, lazy in table.lazy:
        for position, states in zip(positions, write_pairs(lazy), strict=True):
            columns[position] = encode_factor(pd.Categorical.from_codes(states, pd.Index(STATES)))  # type: ignore[arg-type]
    for group in table.column_sets:
        for place, position in enumerate(group.positions):
            columns[position] = _encode_column(group, place)
    if table.is_vector or (table.count == 1 and role in ("Y", "Z")):
        return columns[0]
    names = range(table.count) if table.names is None else table.names
    return data_frame([columns[position] for position in range(table.count)], names, table.rows)


def encode_arguments(name: str, arguments: dict[str, Any]) -> dict[str, RValue]:
    return {
        key.replace("_", "."): (
            encode_data(value, key) if key in DATA_ARGUMENTS or name == "joinf" else encode(value)
        )
        for key, value in arguments.items()
        if value is not None or key == "sep"
    }


def call_praznik(name: str, arguments: dict[str, Any]) -> RValue:
    version = versions()["praznik"]
    # In these versions JMI3 writes past a buffer, so it gets a process of its own.
    isolated = name == "JMI3" and int(version.split(".")[0]) < 13
    encoded = named_list(encode_arguments(name, arguments))
    reply = run_r(CALL, name, encoded, isolated)
    parts = dict(zip(reply.texts("names") or [], reply.data, strict=True))
    if "absent" in parts:
        raise RUnavailableError(f"praznik {version} lacks {name}. Get a newer one from CRAN.")
    if "error" in parts:
        raise PraznikError(parts["error"].data[0])
    for message in parts["warnings"].data:
        warnings.warn(message, stacklevel=3)
    return parts["value"]  # type: ignore[no-any-return]
