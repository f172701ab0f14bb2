"""Gives a column of text its type, or says which cell stands in the way."""

import re
import shlex
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._types import Array
from . import numerals
from .sheet import Hints, Sheet, tidy

MISSING = {"", "NA", "N/A", "n/a", "NaN", "nan", "#N/A", "<NA>", "NULL", "null"}
UNSAVED_FORMULA = "=(formula)"  # Stands for one that a workbook holds no value of.
MISSING_IN_ANY_CASE = {text.casefold() for text in MISSING}  # Among categories, Na is sodium.
TRUTHS = {"true": True, "false": False, "yes": True, "no": False}
TRUTHS |= {word[0]: truth for word, truth in TRUTHS.items()}

DATE_LIKE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b|\d{4}-\d\d-\d\dT|\d\d?[- ][A-Za-z]{3,9}[- ]\d\d"
    r"|[A-Za-z]{3,9} \d\d?, \d{4}"
)
MEASUREMENT_LIKE = re.compile(r"[$€£¥<>≤≥~(]\s*-?\d|-?\d+[.,]\d+\s*\D*$|-?\d[\d., ]*[$€£°]")
LIMIT = re.compile(r"(?:(?P<below><=?|≤)|>=?|≥)\s*(?P<number>.+)")
CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m)?", re.I)
TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
DATES = {
    None: ["%Y/%m/%d", "%Y.%m.%d", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y",
           "%B %d, %Y"],
    "dmy": [f"%d{mark}%m{mark}%{year}" for mark in "/.-" for year in "Yy"],
    "mdy": [f"%m{mark}%d{mark}%{year}" for mark in "/-" for year in "Yy"],
}  # fmt: skip

Locate = Callable[[int], str]  # From a place among the present cells to words for the user.


class ColumnProblem(ValueError):
    """One column cannot be read. The message leaves out the way of dropping it."""


def beyond_limit(cell: str, hints: Hints) -> int:
    """-1 if the cell is below what could be measured, 1 if it is above, and else 0."""
    for side, texts in ((-1, hints.below), (1, hints.above)):
        if any(cell.casefold() == text.strip().casefold() for text in texts):
            return side
    found = LIMIT.fullmatch(cell) if hints.limits else None
    return (
        0 if not found or not numerals.is_number(found["number"]) else -1 if found["below"] else 1
    )


def as_labels(cells: Sequence[Any], hints: Hints) -> "pd.Categorical[Any]":
    texts = ["" if pd.isna(cell) else tidy(cell) for cell in cells]
    levels = pd.Index(sorted(set(texts) - (MISSING - {"null"}) - set(hints.na)))
    return pd.Categorical.from_codes(levels.get_indexer(pd.Index(texts)), levels)


def type_column(sheet: Sheet, column: int, hints: Hints) -> Any:
    """Floats, booleans, dates, durations or a Categorical."""
    cells = [cell.strip() for cell in sheet.columns[column]]
    has_own_words = hints.na or hints.below or hints.above
    if not has_own_words and (simple := numerals.parse_simple(cells, sheet.decimal)) is not None:
        return _exact(simple, cells)
    if UNSAVED_FORMULA in cells:
        raise ColumnProblem(
            f"{sheet.place(column, cells.index(UNSAVED_FORMULA))} holds a formula, and the "
            "workbook has no saved values for its formulas. Open it in a spreadsheet, and save "
            "it."
        )
    absent = MISSING_IN_ANY_CASE | {text.casefold() for text in hints.na}
    has_limits = hints.limits or hints.below or hints.above
    sides = {
        cell: side for cell in set(cells) if has_limits and (side := beyond_limit(cell, hints))
    }
    rows = [
        row for row, cell in enumerate(cells) if cell.casefold() not in absent and cell not in sides
    ]
    present = [cells[row] for row in rows]

    def locate(place: int) -> str:
        return f"{sheet.place(column, rows[place])} holds {present[place][:60]!r}"

    values = numerals.parse_simple(present, sheet.decimal)
    if values is None:
        values = _read_present(present, sheet.decimal, hints, locate)
    if values is None or (sides and values.dtype.kind != "f"):
        return as_labels(cells, hints)
    if sides:
        return _with_limits(values, rows, np.array([sides.get(cell, 0) for cell in cells]))
    typed = pd.Series(_exact(values, present), index=rows)
    if typed.dtype.kind in "bi":
        typed = typed.convert_dtypes()
    return typed.reindex(range(len(cells))).array


def _with_limits(measured: Array, rows: list[int], sides: Array) -> Array:
    """Cells beyond a limit are tied just past the measured values, so bins stay as they are."""
    values, ends = np.full(len(sides), np.nan), measured if len(measured) else np.zeros(1)
    values[rows] = measured
    values[sides < 0], values[sides > 0] = np.nextafter([ends.min(), ends.max()], [-np.inf, np.inf])
    return values


def _exact(values: Array, cells: Sequence[str]) -> Array:
    """Keeps integers that are too long for a float."""
    if values.dtype.kind == "f" and 2**53 <= abs(values).max(initial=0) < 2**63:
        try:
            return np.array([int(cell) for cell in cells])
        except ValueError:
            pass
    return values


def _read_present(cells: list[str], mark: str | None, hints: Hints, locate: Locate) -> Array | None:
    if all(cell.casefold() in TRUTHS for cell in cells):
        return np.array([TRUTHS[cell.casefold()] for cell in cells], bool if cells else float)
    fits = [numerals.fitting_marks(cell) for cell in cells]
    if all(fits):
        return _read_numbers(cells, fits, mark, hints, locate)
    dated = sum(bool(DATE_LIKE.match(cell)) for cell in cells)
    if 2 * dated > len(cells):
        return _read_dates(cells, hints, locate)
    clocks = [CLOCK.fullmatch(cell) for cell in cells]
    if 2 * sum(map(bool, clocks)) > len(cells):
        return _read_clocks(clocks, cells, locate)
    numbers = sum(map(bool, fits))
    measurements = sum(bool(MEASUREMENT_LIKE.match(cell)) for cell in cells)
    is_distinct = len(set(cells)) == len(cells)
    if 2 * max(numbers, measurements) >= len(cells) or (numbers and not is_distinct):
        stray = fits.index([])
        text = shlex.quote(cells[stray][:60])
        is_limit = beyond_limit(cells[stray], Hints(limits=True))
        tie = "--limits to tie such cells beyond" if is_limit else f"--below {text} to tie it below"
        raise ColumnProblem(
            f"{locate(stray)}, which is not a number. Correct it; pass {tie} the measured values, "
            f"or --na {text} to take it as missing; or name the column in --categorical or --id."
        )
    return None


def _read_clocks(clocks: "list[re.Match[str] | None]", cells: list[str], locate: Locate) -> Array:
    """Times of day, and durations."""
    microseconds = []
    for place, clock in enumerate(clocks):
        if clock is None or len(clock[2]) + len(clock[1] or "") > 7:
            raise ColumnProblem(
                f"{locate(place)}, which is not a time like the others. Correct it, or pass --na "
                f"{shlex.quote(cells[place])} to take it as missing."
            )
        hours = int(clock[2]) % 12 + 12 * (clock[5].lower() == "pm") if clock[5] else int(clock[2])
        minutes = 60 * (24 * int(clock[1] or 0) + hours) + int(clock[3])
        microseconds.append(
            round(1e6 * (60 * minutes + float((clock[4] or "0").replace(",", "."))))
        )
    return np.array(microseconds, "timedelta64[us]")


def _have_one_order(readings: Sequence[Array]) -> bool:
    orders = {np.unique(values, return_inverse=True)[1].tobytes() for values in readings}
    return len(orders) == 1


def _read_numbers(
    cells: list[str], fits: list[list[str]], usual: str | None, hints: Hints, locate: Locate
) -> Array:
    allowed = [hints.decimal] if hints.decimal else list(numerals.MARKS)
    marks = [mark for mark in allowed if all(mark in fit for fit in fits)]
    if not marks:
        mark = max(allowed, key=lambda mark: sum(mark in fit for fit in fits))
        stray = next(place for place, fit in enumerate(fits) if mark not in fit)
        raise ColumnProblem(
            f"{locate(stray)}, which is not a number with {mark!r} as its decimal mark. "
            "Write the whole column in one way, and check --decimal."
        )
    if usual in marks:
        return numerals.parse(cells, usual)
    readings = [numerals.parse(cells, mark) for mark in marks]
    if not _have_one_order(readings):
        raise ColumnProblem(
            f"{locate(int(np.argmax(readings[0] != readings[1])))}, where the mark may set off "
            "thousands or decimals. Pass --decimal . or --decimal , to name the decimal mark."
        )
    return min(readings, key=lambda values: abs(values).sum())


def _read_dates(cells: list[str], hints: Hints, locate: Locate) -> Array:
    def attempt(form: str) -> Array:
        moments = pd.to_datetime(cells, format=form, errors="coerce", utc=True)
        return moments.tz_convert(None).to_numpy().astype("datetime64[us]")

    def read(order: str) -> Array:
        moments = attempt("ISO8601")
        for form in [day + time for time in TIMES for day in DATES[None] + DATES[order]]:
            if np.isnat(moments).any():
                moments = np.where(np.isnat(moments), attempt(form), moments)
        return moments

    readings = [read(order) for order in ([hints.dates] if hints.dates else ["dmy", "mdy"])]
    whole = [moments for moments in readings if not np.isnat(moments).any()]
    if not whole:
        stray = int(np.argmax(min(map(np.isnat, readings), key=np.count_nonzero)))
        raise ColumnProblem(
            f"{locate(stray)}, which is not a date like the others. Correct it, or pass --na "
            f"{shlex.quote(cells[stray])} to take it as missing."
        )
    if not _have_one_order(whole):
        raise ColumnProblem(
            f"{locate(int(np.argmax(whole[0] != whole[1])))}, where the day may come first or the "
            "month. Pass --dates dmy or --dates mdy."
        )
    return whole[0]
