"""What `na`, `below` and `above` say of a cell. It is the same in every format, large or small."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._types import Array
from . import _numerals as numerals
from ._notes import Note, Option, joined
from ._sheet import Hints, tidy

MISSING = {"", "NA", "N/A", "n/a", "NaN", "nan", "#N/A", "<NA>", "NULL", "null"}
MISSING_IN_ANY_CASE = {text.casefold() for text in MISSING}  # Among categories, Na is sodium.
# A value beyond a limit, such as <0.01, >= 250 or ≤5.
LIMIT = re.compile(r"(?:(?P<below><=?|≤)|>=?|≥)\s*(?P<number>.+)")
# Words for a missing value, such as [Not Available], unknown, n.d., refused or don't know.
UNAVAILABLE = re.compile(
    r"\W*((not|no|un)[ _-]?(available|applicable|known|reported|recorded|evaluated|collected"
    r"|provided|specified|determined|assessed|data|answer|info\w*)|missing\b.*|unk|n\.?[./]?[ad]"
    r"|refus\w+|declined|do(n't| not) know|discrepancy|lost to follow.?up|)\W*",
    re.I,
)

# What a cell is, if it is no measurement.
MEASURED, BELOW, ABOVE, ABSENT = range(4)


@dataclass(frozen=True)
class Words:
    """The cells that the user called missing, or below or above the measured values.

    Text is compared in any case of letters, and numbers as numbers, so na=999 covers 999.0. The
    values of both dictionaries are BELOW, ABOVE or ABSENT.
    """

    by_text: dict[str, int]
    by_number: dict[float, int]
    reads_limits: bool

    @property
    def any(self) -> bool:
        """Whether any of the options was given."""
        return bool(self.by_text) or self.reads_limits

    def of_text(self, cell: str) -> int:
        """Classes a cell of text as MEASURED, BELOW, ABOVE or ABSENT."""
        if (kind := self.by_text.get(cell.casefold())) is not None:
            return kind
        if cell.casefold() in MISSING_IN_ANY_CASE:
            return ABSENT
        return limit_in(cell) if self.reads_limits else MEASURED

    def of_numbers(self, values: Array, gaps_are_blank: bool) -> Array:
        """Classes each number as `of_text` does a text. The result has the shape of `values`."""
        kinds = np.zeros(values.shape, np.int8)
        for number, kind in self.by_number.items():
            # A 32-bit 99.9 is the number that was typed as 99.9.
            comparable = values.dtype.type(number) if values.dtype.kind == "f" else number
            kinds[values == comparable] = kind
        if gaps_are_blank and self.gap_kind != ABSENT:
            kinds[values != values] = self.gap_kind
        return kinds

    @property
    def gap_kind(self) -> int:
        """The class of a blank cell: ABSENT, unless an option such as below="" says otherwise."""
        kinds = [kind for text, kind in self.by_text.items() if text in MISSING_IN_ANY_CASE]
        return kinds[-1] if kinds else ABSENT

    @property
    def gap_text(self) -> str:
        """Text that is missing, whatever the options."""
        return next(text for text in sorted(MISSING) if self.of_text(text) == ABSENT)

    def is_absent_label(self, label: str) -> bool:
        """Tells whether a category is missing. "NA" is, but "Na" and "null" are not."""
        if label in MISSING - {"null"} or self.by_text.get(label.casefold()) == ABSENT:
            return True
        return any(self.by_number.get(number) == ABSENT for number in _numbers_in(label, None))


def _numbers_in(text: str, mark: str | None) -> list[float]:
    """Gives the text's number in a list, which is empty for a word. `mark` is used if it fits."""
    marks = numerals.fitting_marks(text)
    return list(numerals.parse([text], mark if mark in marks else marks[0])) if marks else []


@lru_cache(8)
def _words(texts: tuple[tuple[int, str], ...], reads_limits: bool, mark: str | None) -> Words:
    by_number = {number: kind for kind, text in texts for number in _numbers_in(text, mark)}
    return Words({text.casefold(): kind for kind, text in texts}, by_number, reads_limits)


def words_of(hints: Hints) -> Words:
    """Gives the Words that the options `na`, `below`, `above` and `limits` make."""
    given = ((ABSENT, hints.na), (BELOW, hints.below), (ABOVE, hints.above))
    texts = tuple((kind, text.strip()) for kind, cells in given for text in cells)
    return _words(texts, hints.limits, hints.decimal)


def as_labels(cells: Sequence[Any], hints: Hints) -> "pd.Categorical[Any]":
    """Makes categories of the cells as they were typed, so that 01 and 1 stay apart."""
    texts = ["" if pd.isna(cell) else tidy(cell) for cell in cells]
    words = words_of(hints)
    levels = pd.Index(sorted(text for text in set(texts) if not words.is_absent_label(text)))
    return pd.Categorical.from_codes(levels.get_indexer(pd.Index(texts)), levels)


def limit_in(cell: str) -> int:
    """Gives BELOW for a cell like <0.01, ABOVE for one like >250, and otherwise MEASURED."""
    match = LIMIT.fullmatch(cell)
    if not match or not numerals.is_number(match["number"]):
        return MEASURED
    return BELOW if match["below"] else ABOVE


def settled(values: Array, kinds: Array) -> Array:
    """Gives a number to each cell that is no measurement. Both arrays are (rows[, columns]).

    An ABSENT cell becomes NaN. Cells beyond a limit are tied one float past the least or greatest
    measured value of their column, so they rank outside it and bins stay as they are.
    """
    numbers = np.where(kinds == MEASURED, values, np.nan).astype(float, copy=False)
    least = np.nan_to_num(np.fmin.reduce(numbers), posinf=np.inf, neginf=-np.inf)
    greatest = np.nan_to_num(np.fmax.reduce(numbers), posinf=np.inf, neginf=-np.inf)
    numbers = np.where(kinds == BELOW, np.nextafter(least, -np.inf), numbers)
    return np.where(kinds == ABOVE, np.nextafter(greatest, np.inf), numbers)


def looks_unavailable(text: str) -> bool:
    """Tells whether a text probably stands for a missing value, as "unknown" and "?" do.

    Signs alone count only where they cannot be a result, as + and - can.
    """
    has_letters = any(map(str.isalnum, text))
    return bool(UNAVAILABLE.fullmatch(text)) if has_letters else text in ("?", ".", "--", "'--")


def as_missing(texts: Sequence[str], hints: Hints, kind: type[Option] = Option) -> Note:
    """Gives the options that would take these texts as missing, as part of some advice."""
    allowing = [kind("missing", "discount")] if hints.missing == "raise" else []
    return joined(" ", [kind("na", list(texts)), *allowing])
