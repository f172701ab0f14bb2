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
LIMIT = re.compile(r"(?:(?P<below><=?|≤)|>=?|≥)\s*(?P<number>.+)")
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
    """Text is compared in any case of letters, and numbers as numbers."""

    by_text: dict[str, int]
    by_number: dict[float, int]
    reads_limits: bool

    @property
    def any(self) -> bool:
        return bool(self.by_text) or self.reads_limits

    def of_text(self, cell: str) -> int:
        if (kind := self.by_text.get(cell.casefold())) is not None:
            return kind
        if cell.casefold() in MISSING_IN_ANY_CASE:
            return ABSENT
        return limit_in(cell) if self.reads_limits else MEASURED

    def of_numbers(self, values: Array, gaps_are_blank: bool) -> Array:
        kinds = np.zeros(values.shape, np.int8)
        for number, kind in self.by_number.items():
            # A 32-bit 99.9 is the number that was typed as 99.9.
            kinds[values == (values.dtype.type(number) if values.dtype.kind == "f" else number)] = (
                kind
            )
        if gaps_are_blank and self.gap_kind != ABSENT:
            kinds[values != values] = self.gap_kind
        return kinds

    @property
    def gap_kind(self) -> int:
        kinds = [kind for text, kind in self.by_text.items() if text in MISSING_IN_ANY_CASE]
        return kinds[-1] if kinds else ABSENT

    @property
    def gap_text(self) -> str:
        """Text that is missing, whatever the options."""
        return next(text for text in sorted(MISSING) if self.of_text(text) == ABSENT)

    def is_absent_label(self, label: str) -> bool:
        if label in MISSING - {"null"} or self.by_text.get(label.casefold()) == ABSENT:
            return True
        return any(self.by_number.get(number) == ABSENT for number in _numbers_in(label, None))


def _numbers_in(text: str, mark: str | None) -> list[float]:
    marks = numerals.fitting_marks(text)
    return [numerals.parse([text], mark if mark in marks else each)[0] for each in marks[:1]]


@lru_cache(8)
def _words(texts: tuple[tuple[int, str], ...], reads_limits: bool, mark: str | None) -> Words:
    by_number = {number: kind for kind, text in texts for number in _numbers_in(text, mark)}
    return Words({text.casefold(): kind for kind, text in texts}, by_number, reads_limits)


def words_of(hints: Hints) -> Words:
    given = ((ABSENT, hints.na), (BELOW, hints.below), (ABOVE, hints.above))
    texts = tuple((kind, text.strip()) for kind, own in given for text in own)
    return _words(texts, hints.limits, hints.decimal)


def as_labels(cells: Sequence[Any], hints: Hints) -> "pd.Categorical[Any]":
    texts, words = ["" if pd.isna(cell) else tidy(cell) for cell in cells], words_of(hints)
    levels = pd.Index(sorted(text for text in set(texts) if not words.is_absent_label(text)))
    return pd.Categorical.from_codes(levels.get_indexer(pd.Index(texts)), levels)


def limit_in(cell: str) -> int:
    """BELOW for a cell like <0.01, and ABOVE for one like >250."""
    found = LIMIT.fullmatch(cell)
    if not found or not numerals.is_number(found["number"]):
        return MEASURED
    return BELOW if found["below"] else ABOVE


def settled(values: Array, kinds: Array) -> Array:
    """Along the first axis, cells beyond a limit are tied just past the measured ones.

    So bins stay as they are.
    """
    numbers = np.where(kinds == MEASURED, values, np.nan).astype(float, copy=False)
    least, greatest = (
        np.nan_to_num(f.reduce(numbers), posinf=np.inf, neginf=-np.inf) for f in (np.fmin, np.fmax)
    )
    numbers = np.where(kinds == BELOW, np.nextafter(least, -np.inf), numbers)
    return np.where(kinds == ABOVE, np.nextafter(greatest, np.inf), numbers)


def looks_unavailable(text: str) -> bool:
    """Signs alone count only where they cannot be a result, as + and - can."""
    has_letters = any(map(str.isalnum, text))
    return bool(UNAVAILABLE.fullmatch(text)) if has_letters else text in ("?", ".", "--", "'--")


def as_missing(texts: Sequence[str], hints: Hints, kind: type[Option] = Option) -> Note:
    """The options that take these as missing."""
    allowing = [kind("missing", "discount")] * (hints.missing == "raise")
    return joined(" ", [kind("na", list(texts)), *allowing])
