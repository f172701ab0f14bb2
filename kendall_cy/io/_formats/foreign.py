"""What the readers that rely on other libraries share."""

import warnings
from collections.abc import Mapping
from typing import Any

from ..._messages import some_of
from .._notes import Advised, ReadError
from .._sheet import Hints, loose


def attempt(kind: str, read: Any, *arguments: Any, **options: Any) -> Any:
    """Other people's readers fail in many ways, and warn of things that do not concern a table."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read(*arguments, **options)
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        raise ValueError(f"The file cannot be read as {kind}: {error}") from None


def pick_table(tables: Mapping[str, Any], noun: str, hints: Hints) -> tuple[str, Any]:
    found = [n for n in tables if hints.sheet is None or loose(n) == loose(hints.sheet)]
    found = [name for name in found if name == hints.sheet] or found
    if not tables:
        raise ValueError("The file holds no table.")
    if len(found) != 1:
        raise ReadError(
            f"The file has the {noun}(s) {some_of(map(repr, tables), 20)}.",
            " Pass one of them, as in ",
            Advised("sheet", (found or list(tables))[0]),
        )
    return found[0], tables[found[0]]
