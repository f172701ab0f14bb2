"""Numbers as people write them: with either decimal mark, grouped digits, or a percent sign."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from .._types import Array

MARKS = (".", ",")
# Typeset minus signs, apostrophes and narrow or unbreakable spaces become their ASCII twins.
PLAIN_SIGNS = str.maketrans({"\u2212": "-", "’": "'", **dict.fromkeys("\xa0\u202f\u2009", " ")})


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    """Builds the pattern of a number whose decimal mark is `mark`.

    With "." it matches 12, -1.5e-3, .5, 7.5% and inf. Digits may be grouped by the `other` mark, a
    space or an apostrophe, as in 1,234.5, 1'234 and the Indian 12,34,567.
    """
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])(?:\d{{2,3}}(?P=gap))*\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?(?: ?%)?|inf(?:inity)?)", re.I | re.A)


PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def fitting_marks(cell: str) -> list[str]:
    """Lists the decimal marks with which the cell is a number: both for 1,234, one for 1,5."""
    text = cell.strip().translate(PLAIN_SIGNS)
    return [mark for mark in MARKS if PATTERNS[mark].fullmatch(text)]


def is_number(cell: str) -> bool:
    return bool(fitting_marks(cell))


def mostly_numbers(cells: Sequence[str]) -> bool:
    """Tells whether more than half of the cells are numbers."""
    return 2 * sum(map(is_number, cells)) > len(cells)


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some cells allow only that one and none only the other."""
    required_marks = {marks[0] for marks in map(fitting_marks, cells) if len(marks) == 1}
    return required_marks.pop() if len(required_marks) == 1 else None


def parse_simple(cells: Sequence[str], mark: str | None) -> Array | None:
    """Reads ordinary numbers such as -1.5e3 quickly. It gives None if any cell is unusual."""
    text = "\n".join(cells)
    is_simple = re.fullmatch(rf"[-+0-9eE\n{mark or ''}]*", text)
    if not is_simple or text.count("\n") != len(cells) - 1:  # A cell may hold a line break.
        return None
    try:
        return np.array(text.replace(",", ".").split("\n"), float)
    except ValueError:
        return None


def parse(cells: Sequence[str], mark: str) -> Array:
    """Reads cells that are numbers with this mark."""
    plain = str.maketrans({**dict.fromkeys(" '.,%"), mark: "."})
    texts = [cell.translate(PLAIN_SIGNS).translate(plain) for cell in cells]
    pairs = zip(texts, cells, strict=True)
    return np.array([_percent(text) if "%" in cell else float(text) for text, cell in pairs])


def parse_one(cell: str) -> float:
    """Reads a cell that is a number. If either mark fits, as in 1.234, the point is taken."""
    return float(parse([cell], fitting_marks(cell)[0])[0])


def _percent(text: str) -> float:
    """Divides a numeral by 100: "7" gives 0.07."""
    # Moving the exponent rounds once, so 7% ties with 0.07.
    mantissa, _, exponent = text.lower().partition("e")
    return float(f"{mantissa}e{int(exponent or 0) - 2}")
