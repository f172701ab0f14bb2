"""What the readers that rely on other libraries share."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..._messages import some_of
from .._names import named
from .._notes import Advised, ReadError
from .._sheet import Hints, loose


def attempt(kind: str, read: Any, *arguments: Any, **options: Any) -> Any:
    """Calls another library's reader, and makes any failure a ValueError that names `kind`.

    Such readers fail in many ways, and warn of things that do not concern a table.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read(*arguments, **options)
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        raise ValueError(f"The file cannot be read as {kind}: {error}") from None


def pick_table(
    tables: Mapping[str, Any],
    noun: str,
    hints: Hints,
    headings: Callable[[Any], Iterable[str]] = lambda _: (),
) -> tuple[str, Any]:
    """The table that the hints name, or the only one that suits them, with its name.

    `headings` gives the names that a table's columns may have.
    """
    if not tables:
        raise ReadError("The file holds no table.")
    if hints.sheet is not None:
        names = [list(tables)[place] for place in named(list(tables), hints.sheet)]
    else:
        names = [name for name in tables if loose(name) != loose(hints.taken or "")] or list(tables)
        wanted = hints.holding
        holders = [name for name in names if wanted and named(list(headings(tables[name])), wanted)]
        names = holders or names
    if len(names) != 1:
        fault = f"The file has the {noun}(s) {some_of(map(repr, tables), 20)}."
        # The largest is the likeliest to hold the measurements. So is one of unknown size.
        sizes = {name: len(list(headings(tables[name]))) or math.inf for name in names or tables}
        example = Advised("sheet", max(sizes, key=sizes.__getitem__))
        raise ReadError(fault, " Pass one of them, as in ", example)
    return names[0], tables[names[0]]
