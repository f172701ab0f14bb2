"""Chooses rows by comparisons, such as age>=18 or site=A,B. They are parsed, and never run."""

import operator
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import some_of
from ..._types import Array
from .._names import named
from .._notes import Option, ReadError
from .._numerals import is_number, parse_one
from .._roles import Place, find_place
from .._sheet import Hints, Sheet, cell_text
from .cells import read_categories, read_column

# The sign of a comparison, as in age>=18, site!=C or "site in A,B".
SIGN = re.compile(r"==?|!=|<=?|>=?| not in | in ")
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def _split(test: str, names: Sequence[str]) -> tuple[str, str, str]:
    """Splits a comparison into its column, sign and value: age>=18 gives age, >= and 18.

    A name may have a sign in it, so the first sign that follows a column's name is taken.
    """
    splits = [
        (_unquoted(test[: m.start()]), m[0].strip(), test[m.end() :].strip())
        for m in SIGN.finditer(test)
    ]
    if not splits:
        fault = " is no comparison. Write it as 'age>=18', 'site=A,B' or 'site!=C'."
        raise ReadError(Option("where", [test]), fault)
    return next((split for split in splits if named(names, split[0])), splits[0])


def _unquoted(text: str) -> str:
    """Strips spaces, and then one pair of quotation marks or backticks."""
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] in "'\"`" else text


def is_about(test: str, names: Sequence[str]) -> bool:
    """Whether the column that the test compares is one of these."""
    return bool(named(names, _split(test, names)[0]))


def passing(tests: Sequence[str], sheets: Sequence[Sheet], hints: Hints) -> list[int]:
    """Lists the rows that pass every test. A missing value passes none.

    The last sheet gets a remark.
    """
    is_kept = np.ones(len(sheets[-1].rows), bool)
    for test in tests:
        name, sign, value = _split(test, [name for sheet in sheets for name in sheet.names])
        place = find_place("where", name, sheets)
        if sign in ORDERS:
            is_kept &= _in_order(place, sign, _unquoted(value), hints)
        else:
            is_kept &= _among(place, sign, value, hints)
    if not is_kept.any():
        raise ReadError(Option("where", list(tests)), " leaves no row.")
    remark = f"Kept {is_kept.sum():,} of {len(is_kept):,} rows, where {' and '.join(tests)}."
    sheets[-1].remarks.append(remark)
    return list(np.flatnonzero(is_kept).tolist())


def _number(text: str) -> float | None:
    return parse_one(text) if is_number(text) else None


def _among(place: Place, sign: str, text: str, hints: Hints) -> Array:
    """Marks the rows that pass a test such as site=A,B or dose!=0. Numbers match by value."""
    labels = read_categories(*place, hints)
    levels = list(map(cell_text, labels.categories))
    is_named = np.zeros(len(labels), bool)
    values = [text] if named(levels, _unquoted(text)) else text.strip("()[]").split(",")
    for value in map(_unquoted, values):
        if (number := _number(value)) is None:
            codes = named(levels, value)
        else:
            codes = [i for i, level in enumerate(levels) if _number(level) == number]
        if not codes:  # It is more likely mistyped than absent.
            fault = f" names {value!r}, and {place.name!r} has {some_of(map(repr, levels), 12)}."
            raise ReadError(Option("where"), fault)
        is_named |= np.isin(labels.codes, codes)
    return np.asarray(is_named if sign in ("=", "==", "in") else ~is_named & (labels.codes >= 0))


def _in_order(place: Place, sign: str, text: str, hints: Hints) -> Array:
    """Marks the rows that pass a test such as age>=18, day<2024-01-31 or stage>II."""
    column = pd.Series(read_column(*place, hints))
    bound: Any = _number(text)
    if column.dtype.kind == "M":
        bound = pd.to_datetime(text, format="ISO8601", errors="coerce")
    elif isinstance(column.dtype, pd.CategoricalDtype):
        bound = text if column.cat.ordered and text in column.cat.categories else None
    if pd.isna(bound) or column.dtype.kind in "bm":
        raise ReadError(
            Option("where"),
            f" cannot tell whether {place.name!r} is {sign} {text!r}. That takes numbers, dates "
            "such as 2024-01-31, or ordered categories; and one comparison at a time.",
        )
    return np.asarray(ORDERS[sign](column, bound).fillna(False), bool)
