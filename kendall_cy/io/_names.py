"""Finds the columns that an option names."""

import difflib
import fnmatch
import re
from collections.abc import Iterable, Sequence

from .._inputs.labels import warn_of_absent
from ._notes import Option, Part, ReadError
from ._sheet import loose, tidy


def nearest(wanted: str, names: Iterable[str], count: int = 5) -> str:
    by_key = {loose(name): name for name in names if name}
    keys = difflib.get_close_matches(loose(wanted), by_key, count, 0.5)
    keys = keys or difflib.get_close_matches(loose(wanted), list(by_key)[:2000], count, 0)
    return ", ".join(repr(by_key[key]) for key in keys)


def named(names: Sequence[str], wanted: str) -> list[int]:
    """The columns of just this name or, if there are none, of this name in another case."""
    name, key = tidy(wanted), loose(wanted)
    found = [i for i, each in enumerate(names) if each == name]
    return found or [
        i
        for i, each in enumerate(names)
        if each.casefold() == key or (" " in each and loose(each) == key)
    ]


def not_a_column(wanted: str, role: str, names: Iterable[str], advice: Part = "") -> ReadError:
    fault = f" {wanted!r} is not a column. The nearest names are {nearest(wanted, names)}."
    return ReadError(Option(role), fault, advice)


def find_column(names: Sequence[str], wanted: str, role: str) -> int:
    found = named(names, wanted)
    if len(found) > 1:
        raise ReadError(
            Option(role),
            f" {wanted!r} matches {len(found)} columns: "
            f"{', '.join(repr(names[i]) for i in found[:5])}. Give its exact name, or rename one.",
        )
    if not found:
        raise not_a_column(wanted, role, names)
    return found[0]


def match_columns(
    axes: Sequence[Sequence[str]], wanted: Iterable[str], role: str
) -> list[list[int]]:
    """For each list of names, those that the names, lists or patterns match, in that order."""

    def match(text: str) -> list[list[int]]:
        found = [named(names, text) for names in axes]
        if any(found):
            return found
        if len(parts := [part for part in text.split(",") if part.strip()]) > 1:
            return match_columns(axes, parts, role)
        pattern = re.compile(fnmatch.translate(loose(text)))
        found = [
            [i for i, name in enumerate(names) if pattern.match(loose(name))] for names in axes
        ]
        if not any(found):
            raise not_a_column(text, role, (name for names in axes for name in names))
        return found

    each = list(map(match, wanted))
    return [
        list(dict.fromkeys(i for found in each for i in found[axis])) for axis in range(len(axes))
    ]


def match_present(names: Sequence[str], wanted: Sequence[str], role: str) -> list[int]:
    """As match_columns, but what matches nothing gets a warning, as long as something matches."""
    found, absent = [], []
    parts = [p for text in wanted for p in ([text] if named(names, text) else text.split(","))]
    keys = set(map(loose, names))
    for part in filter(str.strip, parts):
        if loose(part) in keys or fnmatch.filter(keys, loose(part)):
            found.append(part)
        else:
            absent.append(part)
    if found and absent:
        warn_of_absent(absent, role)
    return match_columns([names], found or absent, role)[0]


def shape_of(name: str) -> str:
    """The same for names that differ only in their numbers."""
    return re.sub(r"\d+", "0", name)
