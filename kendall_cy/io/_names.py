"""Finds the columns that an option names."""

import difflib
import fnmatch
import re
from collections.abc import Iterable, Sequence

from .._inputs.labels import warn_of_absent
from ._notes import Option, Part, ReadError
from ._sheet import loose, tidy


def nearest(wanted: str, names: Iterable[str], count: int = 5) -> str:
    """Lists, for a message, the names that are most like a mistyped one."""
    by_key = {loose(name): name for name in names if name}
    keys = difflib.get_close_matches(loose(wanted), by_key, count, 0.5)
    keys = keys or difflib.get_close_matches(loose(wanted), list(by_key)[:2000], count, 0)
    return ", ".join(repr(by_key[key]) for key in keys)


def named(names: Sequence[str], wanted: str) -> list[int]:
    """Finds the places of just this name or, failing that, of it in another case or spacing."""
    exact, key = tidy(wanted), loose(wanted)
    if places := [i for i, name in enumerate(names) if name == exact]:
        return places
    return [i for i, n in enumerate(names) if n.casefold() == key or (" " in n and loose(n) == key)]


def not_a_column(wanted: str, role: str, names: Iterable[str], advice: Part = "") -> ReadError:
    """Makes the error for a name, given to the option `role`, that no column has."""
    fault = f" {wanted!r} is not a column. The nearest names are {nearest(wanted, names)}."
    return ReadError(Option(role), fault, advice)


def find_column(names: Sequence[str], wanted: str, role: str) -> int:
    """Finds the one column that the option `role` names. None or several is an error."""
    places = named(names, wanted)
    if len(places) > 1:
        listed = ", ".join(repr(names[i]) for i in places[:5])
        fault = f" {wanted!r} matches {len(places)} columns: {listed}."
        raise ReadError(Option(role), f"{fault} Give its exact name, or rename one.")
    if not places:
        raise not_a_column(wanted, role, names)
    return places[0]


def match_columns(
    axes: Sequence[Sequence[str]], wanted: Iterable[str], role: str
) -> list[list[int]]:
    """Finds, in each list of names, the places that the wanted texts match, in their order.

    A text is tried as a name, then as a list such as "age,sex", then as a pattern such as "QC*". It
    is an error if it matches nothing in any list.
    """

    def match(text: str) -> list[list[int]]:
        places = [named(names, text) for names in axes]
        if any(places):
            return places
        if len(parts := [part for part in text.split(",") if part.strip()]) > 1:
            return match_columns(axes, parts, role)
        pattern = re.compile(fnmatch.translate(loose(text)))
        places = [[i for i, n in enumerate(names) if pattern.match(loose(n))] for names in axes]
        if not any(places):
            raise not_a_column(text, role, (name for names in axes for name in names))
        return places

    matches = list(map(match, wanted))
    return [
        list(dict.fromkeys(i for places in matches for i in places[axis]))
        for axis in range(len(axes))
    ]


def match_present(names: Sequence[str], wanted: Sequence[str], role: str) -> list[int]:
    """As match_columns, but what matches nothing gets a warning, as long as something matches."""
    present, absent = [], []
    parts = [p for text in wanted for p in ([text] if named(names, text) else text.split(","))]
    keys = set(map(loose, names))
    for part in filter(str.strip, parts):
        if loose(part) in keys or fnmatch.filter(keys, loose(part)):
            present.append(part)
        else:
            absent.append(part)
    if present and absent:
        warn_of_absent(absent, role)
    return match_columns([names], present or absent, role)[0]


def shape_of(name: str) -> str:
    """Replaces each run of digits by 0, so that S1_a and S27_a have the same shape, S0_a."""
    return re.sub(r"\d+", "0", name)
