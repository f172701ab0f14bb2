"""Cells that are unlike the others of their column, and the advice on them.

Advice must not destroy data. `na` holds for the whole file, so it is advised only for under half
of a column, and never for a word that is a category elsewhere.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from .._notes import Advised, Note, Option, ReadError, joined
from .._sheet import Hints, Sheet
from .._words import as_missing, limit_in, looks_unavailable

MOST_STRAYS, LONGEST_STRAY = 6, 60  # The texts that may be offered as options, and their letters.
MOST_CATEGORIES = 20  # Text with more values is not taken for categories unasked.
MOST_CODES = 30  # Numbers mixed with words, such as 1, 2, 3a and 3b, may have so many.
# What laboratories write for too little to measure: ND, n.d., BDL, BLQ, <LOD, undetected.
TOO_LOW = re.compile(r"n\.?d\.?|b[dq]l|blo?[dq]|(< ?|below )l*o[dq]|undetect\w+|not detected", re.I)


class ColumnProblem(ReadError):
    """One column cannot be read. The message leaves out the way of dropping it."""


class Cells(NamedTuple):
    """The cells of a text column that are not missing."""

    texts: list[str]
    rows: list[int]
    sheet: Sheet
    column: int
    hints: Hints

    @property
    def name(self) -> str:
        return self.sheet.names[self.column]

    @property
    def are_codes(self) -> bool:
        """Whether they are a few values over and over, as grades and chromosomes are."""
        return len(set(self.texts)) <= min(MOST_CODES, len(self.texts) / 2)

    def locate(self, place: int) -> str:
        """Words for the user on where one of the cells is, and what it holds."""
        return f"{self.sheet.place(self.column, self.rows[place])} holds {self.texts[place][:60]!r}"

    def check_one_order(self, readings: Sequence[Array], doubt: str, ways: Note) -> None:
        """Refuses cells such as 01/02/2024, if their two readings rank them differently."""
        if len({np.unique(values, return_inverse=True)[1].tobytes() for values in readings}) > 1:
            first = int(np.argmax(readings[0] != readings[1]))
            raise ColumnProblem(f"{self.locate(first)}, where {doubt}.", " Pass ", ways)

    def could_be_gaps(self, strays: list[str]) -> bool:
        """Whether these texts could be taken as missing with little loss."""
        doubtful = {text for text in strays if not looks_unavailable(text)}
        count = sum(text in doubtful for text in self.texts)
        return (
            len(strays) <= MOST_STRAYS
            and all(len(text) <= LONGEST_STRAY for text in strays)
            and 2 * count < len(self.texts)
            and not (len(doubtful) > 1 and self.are_codes)
            and not any(text.casefold() in self.sheet.category_words for text in doubtful)
        )


def not_a_number(cells: Cells, places: list[int]) -> ColumnProblem:
    """Makes the error for texts among numbers, such as <0.1, ND or "haemolysed".

    `places` are theirs among the cells. The first way past them is the advised one.
    """
    strays = list(dict.fromkeys(cells.texts[place] for place in places))
    first_name, row = cells.sheet.names[0], cells.rows[places[0]]
    if strays[0] == cells.name and cells.sheet.texts(0)[row] == first_name:
        fault = f"{cells.locate(places[0])}, so the header is repeated there. To skip it, pass "
        return ColumnProblem(fault, Advised("where", [f"{first_name}!={first_name}"]))
    limits, too_low = list(filter(limit_in, strays)), list(filter(TOO_LOW.fullmatch, strays))
    too_low = [text for text in too_low if text not in limits]
    others = [text for text in strays if text not in limits and text not in too_low]
    as_low, as_gap = " to tie it below the measured values", " to take it as missing"
    as_limit = " to tie such cells beyond the measured values"
    ways: list[Note] = []
    if can_mend := cells.could_be_gaps(others):
        parts = [
            (limits, Note(Advised("limits", True), as_limit)),
            (too_low, Note(Advised("below", too_low), as_low)),
            (others, Note(as_missing(others, cells.hints, Advised), as_gap)),
        ]
        ways.append(joined(", with ", (way for texts, way in parts if texts)))
        if not others and len(strays) <= MOST_STRAYS:
            ways.append(Note(as_missing(strays, cells.hints), as_gap))
        elif others == strays:
            ways.append(Note(Option("below", strays), as_low))
    are_few = cells.are_codes or len(set(cells.texts)) <= MOST_CATEGORIES
    kind = Advised if are_few and not can_mend else Option
    ways.append(Note(kind("categorical", [cells.name]), " to read the column as categories"))
    fault = f"{cells.locate(places[0])}, which is not a number."
    if len(cells.texts) / 2 < len(places) < len(cells.texts):  # The number may be the odd one.
        number = min(set(range(len(cells.texts))) - set(places))
        fault += f" But {cells.locate(number)}."
    return ColumnProblem(fault, " Correct it, or pass ", joined("; or ", ways), ".")


def unlike_the_others(cells: Cells, places: Sequence[int], noun: str) -> ColumnProblem:
    """Makes the error for cells that spoil a column of dates or times. All get one remedy."""
    strays = list(dict.fromkeys(cells.texts[place] for place in places))
    fault = f"{cells.locate(places[0])}, which is not a {noun} like the others."
    if not cells.could_be_gaps(strays):
        return ColumnProblem(fault, f" Write it, and {len(places) - 1:,} more, in the usual way.")
    advice = as_missing(strays, cells.hints, Advised)
    return ColumnProblem(fault, " Correct it, or pass ", advice, " to take it as missing.")
