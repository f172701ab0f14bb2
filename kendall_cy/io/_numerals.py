"""Numbers as people write them: with either decimal mark, grouped digits, or a percent sign."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from .._types import Array

MARKS = (".", ",")
SPACES = str.maketrans({"\u2212": "-", "’": "'", **dict.fromkeys("\xa0\u202f\u2009", " ")})


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])(?:\d{{2,3}}(?P=gap))*\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?(?: ?%)?|inf(?:inity)?)", re.I | re.A)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def fitting_marks(cell: str) -> list[str]:
    """The decimal marks with which the cell is a number."""
    text = cell.strip().translate(SPACES)
    return [mark for mark in MARKS if PATTERNS[mark].fullmatch(text)]


def is_number(cell: str) -> bool:
    return bool(fitting_marks(cell))


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some cells allow only that one and none only the other."""
    found = {marks[0] for marks in map(fitting_marks, cells) if len(marks) == 1}
    return found.pop() if len(found) == 1 else None


def parse_simple(cells: Sequence[str], mark: str | None) -> Array | None:
    """A quick reading of ordinary numbers, or None if any cell needs a closer look."""
    text = "\n".join(cells)
    if (
        not cells
        or not re.fullmatch(rf"[-+0-9eE\n{mark or ''}]*", text)
        or text.count("\n") >= len(cells)
    ):
        return None
    try:
        return np.array(text.replace(",", ".").split("\n"), float)
    except ValueError:
        return None


def parse(cells: Sequence[str], mark: str) -> Array:
    """Reads cells that are numbers with this mark."""
    plain = str.maketrans({**dict.fromkeys(" '.,%"), mark: "."})
    texts = [cell.translate(SPACES).translate(plain) for cell in cells]
    return np.array(
        [_percent(t) if "%" in cell else float(t) for t, cell in zip(texts, cells, strict=True)]
    )


def _percent(text: str) -> float:
    # Moving the exponent rounds once, so 7% ties with 0.07.
    mantissa, _, exponent = text.lower().partition("e")
    return float(f"{mantissa}e{int(exponent or 0) - 2}")
